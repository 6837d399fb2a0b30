import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { Bench } from "tinybench";

export interface Measurement {
  /** Calls, or for batches documents, over the time from the first call's start to the last one's end. */
  readonly perSecond: number;
  readonly p50Ms: number;
  readonly p99Ms: number;
}

export type Extent = { readonly seconds: number } | { readonly calls: number };

/** Keeps `inFlight` calls running. A call that fails, as one with a wrong answer does, ends the run. */
export async function measure(call: () => Promise<void>, inFlight: number, extent: Extent): Promise<Measurement> {
  const limits =
    "seconds" in extent ? { time: extent.seconds * 1000, iterations: 0 } : { time: 0, iterations: extent.calls };
  const bench = new Bench({ ...limits, concurrency: "task", threshold: inFlight, warmup: false, throws: true });
  let [startedAt, endedAt] = [0, 0];
  bench.add("call", call, {
    async: true,
    beforeAll: () => {
      startedAt = performance.now();
    },
    afterAll: () => {
      endedAt = performance.now();
    },
  });
  const [{ result }] = await bench
    .run()
    .catch((error) => Promise.reject(error instanceof AggregateError ? error.errors[0] : error));
  if (result.state !== "completed") throw new Error(`the benchmark ended as ${result.state}`);
  const { samplesCount, p50, p99 } = result.latency;
  return { perSecond: (1000 * samplesCount) / (endedAt - startedAt), p50Ms: p50, p99Ms: p99 };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function medianOf(rounds: readonly Measurement[]): Measurement {
  const of = (field: keyof Measurement): number => median(rounds.map((round) => round[field]));
  return { perSecond: of("perSecond"), p50Ms: of("p50Ms"), p99Ms: of("p99Ms") };
}

const SETTLE_STEP_MS = 200;
const SETTLE_STEPS = 50;

/** Waits until this machine is nearly idle, so that one round's compaction or vacuum is not charged to the next. */
export async function settle(): Promise<void> {
  const busyMs = (): number => cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0);
  for (let step = 0; step < SETTLE_STEPS; step++) {
    const before = busyMs();
    await sleep(SETTLE_STEP_MS);
    if (busyMs() - before < SETTLE_STEP_MS / 4) return;
  }
}

export function formatRate(perSecond: number): string {
  return perSecond.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

/** A Markdown table that also reads well in a terminal. */
export function formatTable(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((title, column) => Math.max(title.length, 3, ...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]))).join(" | ")} |`;
  const rule = widths.map((width, column) => (column === 0 ? "-".repeat(width) : `${"-".repeat(width - 1)}:`));
  return [header, rule, ...rows].map(line).join("\n");
}
