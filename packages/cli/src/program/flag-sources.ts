// Flags that come from the environment or from a YAML file. Both are turned into arguments, so that one parser checks
// all three. A flag on the command line wins over its variable, and a variable over the file.
import { readFileSync } from "node:fs";
import type { Command, Option } from "commander";
import { formatPairs, isRepeated } from "./flags.ts";

/** Set for a supervisor's children, which must not take the variables that were meant for the supervisor. */
export const FLAGS_ONLY = "SHERD_FLAGS_ONLY";
const FILE_FLAG = "--settings";

/** A flag's value as it was found, with where for messages. */
interface Setting {
  readonly value: unknown;
  readonly source: string;
}

const variableOf = (flag: string): string => `SHERD_${flag.slice(2).toUpperCase().replaceAll("-", "_")}`;
/** `cache-mb`, `cache_mb` and `cacheMb` are one name. */
const plainName = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** By the byte order mark. */
export function encodingOf(bytes: Buffer): string {
  return bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
}

/** The text of a file that a person has saved, as UTF-8 or UTF-16. */
export function readText(file: string): string {
  const bytes = readFileSync(file);
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // Told below.
  }
  throw new Error(`${file} is no text in UTF-8, or in UTF-16 with a byte order mark`);
}

async function readFile(file: string, command: Command): Promise<Map<Option, Setting>> {
  const { parseDocument } = await import("yaml");
  // Text that was copied from a web page may have no-break spaces, and the parser takes a lone CR for no line's end.
  const text = readText(file).replace(/\r\n?/g, "\n").replaceAll("\u00a0", " ");
  // In this schema every value is text, as on a command line: a shard may be named 007.
  const document = parseDocument(text, { schema: "failsafe" });
  const [error] = document.errors;
  if (error) throw new Error(`${file} is no YAML: ${error.message.split("\n")[0].replace(/:$/, "")}`);
  const top: unknown = document.toJS() || {};
  if (!isMap(top)) throw new Error(`${file} must have a line such as "port: 27017" for each flag`);
  const settings = new Map<Option, Setting>();
  for (const [name, value] of Object.entries(top)) {
    const option = command.options.find(({ long }) => long !== FILE_FLAG && plainName(long ?? "") === plainName(name));
    if (!option) throw new Error(`${file}: sherd ${command.name()} has no flag ${JSON.stringify(name)}`);
    if (settings.has(option)) throw new Error(`${file} gives ${option.long} twice`);
    settings.set(option, { value, source: `${name} in ${file}` });
  }
  return settings;
}

function fromVariable(option: Option, env: NodeJS.ProcessEnv): Setting | undefined {
  const source = variableOf(option.long ?? "");
  const text = env[source]?.trim();
  return text ? { value: isRepeated(option) ? text.split(/\s+/) : text, source } : undefined;
}

function textsOf(option: Option, { value, source }: Setting): string[] {
  const items = isMap(value) && isRepeated(option) ? Object.values(value) : [value].flat();
  if (!items.every((item) => typeof item === "string" && item !== "")) throw new Error(`${source} needs a plain value`);
  if (isMap(value)) return formatPairs(value as Record<string, string>);
  if (isRepeated(option) || !Array.isArray(value)) return items as string[];
  if (/<(addresses|names)>/.test(option.flags)) return [items.join(",")];
  throw new Error(`${source} takes one value, not a list`);
}

function argumentsOf(option: Option, setting: Setting): string[] {
  const { source } = setting;
  return textsOf(option, setting).flatMap((text) => {
    if (!option.required && !option.optional) {
      if (/^(true|yes|on|1)$/i.test(text)) return `${option.long}`;
      if (/^(false|no|off|0)$/i.test(text)) return [];
      throw new Error(`${source} must be true or false`);
    }
    try {
      option.parseArg?.(text, undefined);
    } catch (error) {
      throw new Error(`${source} is not valid. ${(error as Error).message}`);
    }
    return `${option.long}=${text}`;
  });
}

export function addSettingsFlag(command: Command): void {
  command.option(
    `${FILE_FLAG} <file>`,
    "take flags from this YAML file. Each can also be a variable, such as SHERD_SETTINGS",
  );
}

/** The arguments after `sherd`, with the flags added that the environment and the settings file give. */
export async function completeArguments(program: Command, given: string[], env: NodeJS.ProcessEnv): Promise<string[]> {
  const [name, ...rest] = given;
  const command = program.commands.find((each) => each.name() === name);
  if (!command || env[FLAGS_ONLY] || rest.includes("--help") || rest.includes("-h")) return given;
  const positionOf = (flag?: string): number => rest.findIndex((word) => word === flag || word.startsWith(`${flag}=`));
  const at = positionOf(FILE_FLAG);
  const file = at < 0 ? env[variableOf(FILE_FLAG)] : rest[at].slice(FILE_FLAG.length + 1) || rest[at + 1];
  const inFile = file ? await readFile(file, command) : undefined;
  const added = command.options.flatMap((option) => {
    const setting = positionOf(option.long) < 0 ? (fromVariable(option, env) ?? inFile?.get(option)) : undefined;
    return setting ? argumentsOf(option, setting) : [];
  });
  return [name, ...added, ...rest];
}
