// docs/reference/compatibility.md lists what the tables in the source hold. `npm run docs` writes that part anew.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as query from "@sherd/query";
import { COMMAND_TABLE, SHARED_FIELDS } from "@sherd/router";
import { expect, test } from "vitest";

const PAGE = join(import.meta.dirname, "../docs/reference/compatibility.md");
const GENERATED = /(?<=<!-- generated -->\n)[\s\S]*/;

const LISTS = {
  "Query operators": query.QUERY_OPERATORS,
  "Keywords of `$jsonSchema`": query.SCHEMA_KEYWORDS,
  "Update operators": query.UPDATE_OPERATORS,
  Stages: query.STAGE_NAMES,
  "Stages that always give no documents": query.EMPTY_STAGE_NAMES,
  "Stages that are refused": query.UNSUPPORTED_STAGE_NAMES,
  Accumulators: query.ACCUMULATOR_NAMES,
  "Window operators": query.WINDOW_OPERATOR_NAMES,
  Expressions: query.EXPRESSION_OPERATORS,
};

function section([title, names]) {
  const text = names
    .toSorted()
    .map((name) => `\`${name}\``)
    .join(", ");
  return `\n### ${title}\n\n${text.replace(/(.{1,120})(?: |$)/g, "$1\n")}`;
}

/** A declaration's fields, then those within them, each as [path, rules]. The shared ones stand once. */
function flatten(declaration, prefix = "") {
  return Object.entries(declaration).flatMap(([name, { rules }]) => [
    [prefix + name, rules],
    ...(rules.inner && !rules.refusedFeature && !rules.noEffectBecause
      ? flatten(rules.inner.declaration, `${prefix}${name}.`)
      : []),
  ]);
}

/** One item a command, so that a change to one touches no other's lines. */
function commandItem(title, fields, ownName) {
  const groups = new Map([["", []]]);
  for (const [path, { noEffectBecause, refusedFeature }] of flatten(fields)) {
    const fate = refusedFeature ? "refused" : noEffectBecause ? `no effect, since ${noEffectBecause}` : "";
    if (path !== ownName) groups.set(fate, [...(groups.get(fate) ?? []), `\`${path}\``]);
  }
  const lines = [...groups].map(([fate, paths]) =>
    fate ? `  - ${paths.join(", ")}: ${fate}` : `- ${title}${paths.length > 0 ? ": " : ""}${paths.join(", ")}`,
  );
  return `${lines.join("\n")}\n`;
}

function commandSection() {
  const commands = [...new Set(COMMAND_TABLE.values())].sort((a, b) => (a.name < b.name ? -1 : 1));
  const items = commands.map(({ name, fields }) => commandItem(`**\`${name}\`**`, fields, name));
  const legend = `Each command is followed by the options that it honours. Beneath it stand those that are accepted but cannot change a
result here, and those that are refused with code 115 when they ask for something. Any other option is an error.`;
  return `\n### Commands\n\n${legend}\n\n${commandItem("Every command", SHARED_FIELDS)}${items.join("")}`;
}

test("the compatibility page lists every command, option and operator", async () => {
  const generated = commandSection() + Object.entries(LISTS).map(section).join("");
  await expect(readFileSync(PAGE, "utf8").replace(GENERATED, () => generated)).toMatchFileSnapshot(PAGE);
});
