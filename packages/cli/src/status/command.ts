import type { Command } from "commander";
import { addToolFlags } from "../tools/connection.ts";

export function addStatusCommand(program: Command): void {
  const command = program
    .command("status")
    .summary("show members, chunks, migrations and what the balancer does")
    .description(
      "Show a cluster's members, zones, chunks and migrations, why the balancer works or rests, and bad shard keys.",
    );
  addToolFlags(command)
    .option("--chunks", "list each collection's chunks, up to 1,000")
    .option("--json", "print the reply of shardingStatus as one line of Extended JSON")
    .action(async (settings) => (await import("./show-status.ts")).showStatus(settings));
}
