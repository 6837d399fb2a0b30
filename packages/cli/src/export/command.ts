import { type Command, Option } from "commander";
import { wholeNumber } from "../flags.ts";
import { addToolFlags } from "../tools/connection.ts";
import { FORMATS, nameList } from "../tools/formats.ts";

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
    .option("--gzip", "compress, as for a file whose name ends in .gz")
    .option("--overwrite", "replace the file if it exists")
    .action(async (file, settings) => (await import("./run-export.ts")).runExport(file, settings));
}
