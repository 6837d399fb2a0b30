// What Linux says a process has used.
import { readdirSync, readFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";

const MS_PER_TICK = 10;

/** User and system time of all its threads. */
export function cpuMs(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return (Number(fields[11]) + Number(fields[12])) * MS_PER_TICK;
}

/** `VmHWM` is the most that was ever resident; `RssAnon` is what is resident now and belongs to no file. */
export function memoryMb(pid: number, field: "VmHWM" | "RssAnon"): number {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1]) / 1024;
}

function threadTimesNs(pids: readonly number[]): Map<string, number> {
  const times = new Map<string, number>();
  for (const pid of pids) {
    for (const thread of readdirSync(`/proc/${pid}/task`)) {
      try {
        times.set(thread, Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "latin1"), 10));
      } catch {
        // The thread has ended since it was listed.
      }
    }
  }
  return times;
}

/** Gives a function that tells the milliseconds of CPU since now. Unlike `cpuMs`, it is exact over a short span. */
export function startCpuClock(pids: readonly number[]): () => number {
  const before = threadTimesNs(pids);
  return () => [...threadTimesNs(pids)].reduce((sum, [thread, ns]) => sum + ns - (before.get(thread) ?? 0), 0) / 1e6;
}

export function describeMachine(): string {
  return `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`;
}
