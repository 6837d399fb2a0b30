// The flags of the commands that work on a running cluster.
import {
  COLUMN_TYPES,
  type ColumnType,
  FORMATS,
  isColumnType,
  runBackup,
  runBench,
  runExport,
  runImport,
  runMigrate,
  runRestore,
  runRewind,
  showResidency,
  showStatus,
} from "@sherd/tools";
import { type Command, InvalidArgumentError, Option } from "commander";
import { pair, positiveNumber, repeated, wholeNumber } from "./program/flags.ts";

function addToolFlags(command: Command): Command {
  return command
    .option("--uri <uri>", "a router's http:// address, or any mongodb:// one", "http://127.0.0.1:8017")
    .option("--tls-ca <file>", "the authority that signed the server's certificate (PEM)");
}

/** The names in a flag such as `--fields a,b`. The layout in `day.date(Jan 2, 2006)` may have commas. */
function nameList(text: string): string[] {
  return text.split(/(?<!\.date\w*\([^)]*),/).map((name) => name.trim());
}

export function addStatusCommand(program: Command): void {
  const command = program
    .command("status")
    .summary("show members, chunks, migrations and what the balancer does")
    .description(
      "Show a cluster's members, zones, chunks and migrations, why the balancer works or rests, and bad shard keys.",
    );
  addToolFlags(command)
    .option("--chunks", "list each collection's chunks, up to 1,000")
    .option("--analyze <namespace>", "instead, judge --key as a shard key for this collection")
    .option("--key <json>", "the shard key to judge, such as '{\"customer\": 1}'")
    .option("--json", "print the reply of shardingStatus as one line of Extended JSON")
    .action(showStatus);

  const residency = program
    .command("residency")
    .summary("show where each zone's data lies, and what remains of it elsewhere")
    .description(
      "Show the members that hold each zone's data. The exit status is 1 if any of it remains outside its zone.",
    );
  addToolFlags(residency)
    .option("--purge", "rewrite the files of the shards that have remains, and drop their history")
    .option("--all", "with --purge: every shard, as after documents were deleted for good")
    .option("--json", "print the report as one line of Extended JSON")
    .action(showResidency);
}

function typedColumn(text: string): [string, ColumnType] {
  const [, name, type = ""] = /^(.+)=(\w+)$/s.exec(text) ?? [];
  if (isColumnType(type)) return [name, type];
  throw new InvalidArgumentError(`Give COLUMN=TYPE, where TYPE is one of ${COLUMN_TYPES.join(", ")}.`);
}

function delimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (/^[^"\r\n]$/u.test(text)) return text;
  throw new InvalidArgumentError("Give one character, or the word tab.");
}

export function addImportCommand(program: Command): void {
  const command = program
    .command("import")
    .summary("load a JSON, NDJSON, CSV, TSV or BSON file, or a whole mongodump")
    .description(
      "Load a file or a dump, plain or gzipped. Bad rows are reported and left out, and then the exit status is 1.",
    )
    .argument("[file]", "the file, or mongodump's folder or archive; standard input if left out or -");
  addToolFlags(command)
    .option("--db <name>", "the database; of a dump, the one to take, or the new name of its only one")
    .option("--collection <name>", "the collection (default: the file's name); of a dump, the one to take")
    .addOption(new Option("--format <format>", "if neither the extension nor the content tells").choices(FORMATS))
    .option("--encoding <name>", "of a text file that is not Unicode, such as windows-1250 or shift_jis")
    .option("--drop", "drop the collection first, with its indexes and shard key")
    .optionsGroup("CSV and TSV:")
    .option("--delimiter <character>", "what separates cells", delimiter)
    .option("--header-line <line>", "the line that has the column names", wholeNumber(1, 1_000_000))
    .option("--fields <names>", "the column names, with commas, of a file that has none", nameList)
    .option("--type <column=type>", `${COLUMN_TYPES.join(", ")}; the column * is all others`, repeated(typedColumn))
    .addOption(new Option("--decimal <mark>", "the decimal mark").choices(["point", "comma"]))
    .addOption(new Option("--date-order <order>", "how to read 01/02/2024").choices(["dmy", "mdy"]))
    .action(runImport);
}

export function addExportCommand(program: Command): void {
  const command = program
    .command("export")
    .summary("write a collection as JSON, NDJSON, CSV, TSV or BSON")
    .description("Write a collection or a view to a file that sherd import reads back.")
    .argument("[file]", "the file; standard output if left out or -");
  addToolFlags(command)
    .requiredOption("--db <name>", "the database")
    .requiredOption("--collection <name>", "the collection or view")
    .addOption(new Option("--format <format>", "by the file's extension, or else ndjson").choices(FORMATS))
    .option("--filter <json>", "only the documents that match")
    .option("--sort <json>", 'their order, such as {"date":-1}')
    .option("--limit <count>", "at most so many", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .option("--fields <names>", "only these fields, with commas; a.b is a nested one", nameList)
    .addOption(
      new Option("--read-preference <mode>", "which members to read from").choices([
        "primary",
        "primaryPreferred",
        "secondary",
        "secondaryPreferred",
        "nearest",
      ]),
    )
    .option("--gzip", "compress, as for a file whose name ends in .gz")
    .option("--overwrite", "replace the file if it exists")
    .action(runExport);
}

export function addBackupCommands(program: Command): void {
  const backup = program
    .command("backup")
    .summary("copy a live cluster into a folder")
    .description("Copy documents, indexes, validators, views, shard keys, zones and users, while the cluster serves.")
    .argument("<folder>", "a new or empty folder");
  addToolFlags(backup)
    .option("--db <name>", "only this database, and no users")
    .option("--zone <name>", "only the documents in this zone's ranges, and no users")
    .option("--no-users", "leave out the users, which only root may copy")
    .addOption(
      new Option("--follow", "then append every change until Ctrl-C; given a backup, go on with it").conflicts("zone"),
    )
    .option("--json", "with --follow, print each event as a line of JSON")
    .action(runBackup);

  const restore = program
    .command("restore")
    .summary("bring a backup back, on any number of shards")
    .description("Verify a backup and load it. A collection that exists is never touched without --drop.")
    .argument("<folder>", "a folder that sherd backup wrote");
  addToolFlags(restore)
    .option("--db <name>", "only this database, and no users")
    .option("--at <time>", "this instant of a backup taken with --follow (default: its last)")
    .option("--collection <name>", "only this collection of --db")
    .option("--into <name>", "its new name, to restore it beside the live one")
    .option("--drop", "replace the collections and views that exist")
    .option("--zone <zone=shard>", "put this shard in the zone; may be repeated", repeated(pair))
    .option("--no-zones", "leave out the zones and their ranges")
    .option("--no-users", "leave out the users")
    .option("--verify-only", "check the backup's files, and connect to nothing")
    .action(runRestore);

  const rewind = program
    .command("rewind")
    .summary("copy a collection as it was a while ago")
    .description("Make a copy of a collection as it was at a time within the cluster's history. It needs no backup.");
  addToolFlags(rewind)
    .requiredOption("--db <name>", "the database")
    .requiredOption("--collection <name>", "the collection, which is not changed")
    .requiredOption("--at <time>", "ISO 8601 with an offset, or a span before now such as 10m")
    .requiredOption("--into <name>", "the new collection")
    .action(runRewind);
}

export function addMigrateCommand(program: Command): void {
  const command = program
    .command("migrate")
    .summary("move a running MongoDB in")
    .description(
      "Copy a deployment's collections, views, indexes, shard keys, zones and users, and compare both sides. " +
        "It never writes to the source. If it is killed, the same command goes on where it stopped.",
    )
    .requiredOption("--from <uri>", "the source's mongodb:// address")
    .option("--from-tls-ca <file>", "the authority that signed the source's certificate (PEM)");
  addToolFlags(command)
    .option("--db <name>", "only this database and its users; may be repeated", repeated(String))
    .option("--check", "only report what the target cannot take")
    .option("--skip-unsupported", "leave that out, and move the rest")
    .option("--follow", "after the copy, apply the source's changes until Ctrl-C")
    .addOption(new Option("--drop", "start again, and replace the collections that exist").conflicts("copy"))
    .option("--no-copy", "take the collections that both sides have as equal, and only follow")
    .option("--zone <zone=shard>", "put this shard in the zone; may be repeated", repeated(pair))
    .option("--no-zones", "leave out the zones and their ranges")
    .option("--no-users", "leave out the users and roles")
    .option("--parallel <count>", "collections at a time", wholeNumber(1, 32), 4)
    .option("--json", "print each event as a line of JSON")
    .action(runMigrate);
}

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
    .action(runBench);
}
