import { type Command, InvalidArgumentError, Option } from "commander";
import { repeated, wholeNumber } from "../flags.ts";
import { addToolFlags } from "../tools/connection.ts";
import { FORMATS, nameList } from "../tools/formats.ts";
import { COLUMN_TYPES, type ColumnType, isColumnType } from "./csv/settings.ts";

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
    .summary("load a JSON, NDJSON, CSV, TSV or BSON file into a collection")
    .description("Load a file, plain or gzipped. Bad rows are reported and left out, and then the exit status is 1.")
    .argument("[file]", "the file; standard input if left out or -");
  addToolFlags(command)
    .requiredOption("--db <name>", "the database")
    .option("--collection <name>", "the collection (default: the file's name)")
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
    .action(async (file, settings) => (await import("./run-import.ts")).runImport(file, settings));
}
