import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "@sherd/storage/testing/stores.ts";
import { Command } from "commander";
import { expect, test } from "vitest";
import { addSettingsFlag, completeArguments } from "./flag-sources.ts";
import { pair, portNumber, repeated } from "./flags.ts";

async function flagsOf(content, env = {}, ...words) {
  const file = join(scratchFolder(), "sherd.yaml");
  writeFileSync(file, content);
  const program = new Command();
  const command = program
    .command("node")
    .option("--name <name>")
    .option("--http-port <port>", "", portNumber)
    .option("--insecure")
    .option("--config <addresses>")
    .option("--tag <name=value>", "", repeated(pair));
  addSettingsFlag(command);
  program.parse(await completeArguments(program, ["node", "--settings", file, ...words], env), { from: "user" });
  return { ...command.opts(), settings: undefined };
}

test("the command line wins over a variable, and a variable over the file", async () => {
  const file = "name: file\nhttp-port: 1\ninsecure: true\ntag: [a=1]";
  const env = {
    SHERD_NAME: "env",
    SHERD_HTTP_PORT: "2",
    SHERD_INSECURE: "false",
    SHERD_TAG: "b=2 c=3",
    SHERD_CONFIG: "",
  };
  expect(await flagsOf(file)).toEqual({ name: "file", httpPort: 1, insecure: true, tag: [["a", "1"]] });
  expect(await flagsOf(file, env)).toEqual({
    name: "env",
    httpPort: 2,
    tag: [
      ["b", "2"],
      ["c", "3"],
    ],
  });
  expect(await flagsOf(file, env, "--name=line", "--tag", "d=4")).toEqual({
    name: "line",
    httpPort: 2,
    tag: [["d", "4"]],
  });
});

const TEXT = "# a node\n---\nName: 007\n\nhttpPort: '8'\ninsecure: Yes\nconfig:\n  - a:1\n  - b:1\ntag: {dc: 'é,2'}\n";

test.each([
  ["UTF-8", TEXT],
  ["UTF-8 with a byte order mark and CRLF", `\ufeff${TEXT.replaceAll("\n", "\r\n")}`],
  ["UTF-8 with CR and no-break spaces", TEXT.replaceAll("\n", "\r").replaceAll(" ", "\u00a0")],
  ["UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
])("a file in %s is read, with its values as they were typed", async (_, content) => {
  expect(await flagsOf(content)).toEqual({
    name: "007",
    httpPort: 8,
    insecure: true,
    config: "a:1,b:1",
    tag: [["dc", "é,2"]],
  });
});

test.each([
  ["prot: 1", {}, /sherd node has no flag "prot"/],
  ["http-port: many", {}, /http-port in .* is not valid. Give a whole number/],
  ["name: [a, b]", {}, /takes one value/],
  ["name:", {}, /needs a plain value/],
  ["name: {a: b}", {}, /needs a plain value/],
  ["http-port: 1\nhttp_port: 2", {}, /gives --http-port twice/],
  ["name=a", {}, /must have a line such as/],
  ["tag:\n\t- a=1", {}, /is no YAML: Tabs.*line 2/],
  [Buffer.from("name: é", "latin1"), {}, /is no text in UTF-8/],
  ["", { SHERD_INSECURE: "maybe" }, /SHERD_INSECURE must be true or false/],
])("%j with %j is refused with its cause", async (content, env, message) => {
  await expect(flagsOf(content, env)).rejects.toThrow(message);
});
