import type { Command } from "commander";
import { pair, repeated } from "../flags.ts";
import { addToolFlags } from "../tools/connection.ts";

export function addBackupCommands(program: Command): void {
  const backup = program
    .command("backup")
    .summary("copy a live cluster into a folder")
    .description("Copy documents, indexes, validators, views, shard keys, zones and users, while the cluster serves.")
    .argument("<folder>", "a new or empty folder");
  addToolFlags(backup)
    .option("--db <name>", "only this database, and no users")
    .option("--no-users", "leave out the users, which only root may copy")
    .action(async (folder, settings) => (await import("./run-backup.ts")).runBackup(folder, settings));

  const restore = program
    .command("restore")
    .summary("bring a backup back, on any number of shards")
    .description("Verify a backup and load it. A collection that exists is never touched without --drop.")
    .argument("<folder>", "a folder that sherd backup wrote");
  addToolFlags(restore)
    .option("--db <name>", "only this database, and no users")
    .option("--drop", "replace the collections and views that exist")
    .option("--zone <zone=shard>", "put this shard in the zone; may be repeated", repeated(pair))
    .option("--no-zones", "leave out the zones and their ranges")
    .option("--no-users", "leave out the users")
    .option("--verify-only", "check the backup's files, and connect to nothing")
    .action(async (folder, settings) => (await import("./run-restore.ts")).runRestore(folder, settings));
}
