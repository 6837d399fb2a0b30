import type { Command } from "commander";
import { positiveNumber, wholeNumber } from "../flags.ts";
import { addToolFlags } from "../tools/connection.ts";

export function addBenchCommand(program: Command): void {
  const command = program
    .command("bench")
    .summary("measure the throughput of a Sherd or MongoDB deployment")
    .description(
      "Measure throughput and latency, and check every answer. It works in a database of its own, which it drops.",
    );
  addToolFlags(command)
    .option("--workloads <names>", "some of read,index,scan,unwind,update,insert,bulk and ycsb-a to ycsb-f, or ycsb")
    .option("--documents <count>", "how many to load first", wholeNumber(1, 100_000_000), 100_000)
    .option("--in-flight <count>", "calls at a time", wholeNumber(1, 10_000), 64)
    .option("--seconds <seconds>", "the length of a round", positiveNumber, 2)
    .option("--rounds <count>", "rounds after the warm-up; the median counts", wholeNumber(1, 100), 3)
    .option("--json", "print the results as one line of JSON")
    .action(async (settings) => (await import("./run-bench.ts")).runBench(settings));
}
