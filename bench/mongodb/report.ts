import { formatRate, formatTable, median } from "@sherd/tools/bench";
import type { Round } from "./race.ts";

interface Figures {
  readonly ms: number;
  readonly p99Ms: number;
  readonly cpuMs: number;
}

export interface Result {
  readonly call: string;
  readonly sherd: Figures;
  readonly mongodb?: Figures;
  /** MongoDB's time over Sherd's in each round: their median, least and greatest. */
  readonly ratio?: { readonly median: number; readonly least: number; readonly most: number };
}

function figuresOf(rounds: readonly Round[]): Figures {
  const of = (field: keyof Round): number => median(rounds.map((round) => round[field]));
  return { ms: of("msPerCall"), p99Ms: of("p99Ms"), cpuMs: of("cpuMsPerCall") };
}

export function resultOf(call: string, [own, peer]: readonly Round[][]): Result {
  if (peer === undefined) return { call, sherd: figuresOf(own) };
  const ratios = own.map((round, at) => peer[at].msPerCall / round.msPerCall);
  const ratio = { median: median(ratios), least: Math.min(...ratios), most: Math.max(...ratios) };
  return { call, sherd: figuresOf(own), mongodb: figuresOf(peer), ratio };
}

function overall(what: string, ratios: readonly (readonly [string, number])[]): string {
  const [call, worst] = ratios.reduce((a, b) => (b[1] < a[1] ? b : a));
  const mean = Math.exp(ratios.reduce((sum, [, ratio]) => sum + Math.log(ratio), 0) / ratios.length);
  return `${what}: geometric mean ${mean.toFixed(2)}, worst ${worst.toFixed(2)} (${call})`;
}

type Column = readonly [title: string, read: (figures: Figures) => number];

const TIME: readonly Column[] = [["ms", ({ ms }) => ms]];
const THROUGHPUT: readonly Column[] = [
  ["per s", ({ ms }) => 1000 / ms],
  ["p99 ms", ({ p99Ms }) => p99Ms],
];

export function formatResults(results: readonly Result[], isThroughput: boolean): string {
  const columns: readonly Column[] = [...(isThroughput ? THROUGHPUT : TIME), ["CPU ms", ({ cpuMs }) => cpuMs]];
  const cells = (figures: Figures): string[] => columns.map(([, read]) => formatRate(read(figures)));
  const titles = (server: string): string[] => columns.map(([title], at) => (at === 0 ? `${server} ${title}` : title));
  const compared = results.filter((result): result is Required<Result> => result.mongodb !== undefined);
  if (compared.length === 0) {
    const rows = results.map(({ call, sherd }) => [call, ...cells(sherd)]);
    return formatTable(["call", ...titles("Sherd")], rows);
  }
  const cpuRatio = ({ sherd, mongodb }: Required<Result>): number => mongodb.cpuMs / sherd.cpuMs;
  const header = ["call", ...titles("Sherd"), ...titles("MongoDB"), "ratio", "spread", "CPU ratio"];
  const rows = compared.map((result) => {
    const { call, sherd, mongodb, ratio } = result;
    const spread = `${ratio.least.toFixed(2)} to ${ratio.most.toFixed(2)}`;
    return [call, ...cells(sherd), ...cells(mongodb), ratio.median.toFixed(2), spread, cpuRatio(result).toFixed(2)];
  });
  const byTime = overall(
    "Ratio of speeds",
    compared.map(({ call, ratio }) => [call, ratio.median]),
  );
  const byCpu = overall(
    "Ratio by CPU time",
    compared.map((result) => [result.call, cpuRatio(result)]),
  );
  return `${formatTable(header, rows)}\n\n${byTime}\n${byCpu}`;
}
