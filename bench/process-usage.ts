// What Linux says a process has used.
import { readFileSync } from "node:fs";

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
