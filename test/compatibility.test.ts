// docs/reference/compatibility.md lists what the tables in the source hold. `npm run docs` writes that part anew.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as query from "@sherd/query";
import { COMMAND_TABLE } from "@sherd/router";
import { expect, test } from "vitest";

const PAGE = join(import.meta.dirname, "../docs/reference/compatibility.md");
const GENERATED = /(?<=<!-- generated -->\n)[\s\S]*/;

const LISTS = {
  Commands: [...new Set(COMMAND_TABLE.values())].map(({ name }) => name),
  "Query operators": query.QUERY_OPERATORS,
  "Keywords of `$jsonSchema`": query.SCHEMA_KEYWORDS,
  "Update operators": query.UPDATE_OPERATORS,
  Stages: query.STAGE_NAMES,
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

test("the compatibility page lists every command and operator", async () => {
  const generated = Object.entries(LISTS).map(section).join("");
  await expect(readFileSync(PAGE, "utf8").replace(GENERATED, () => generated)).toMatchFileSnapshot(PAGE);
});
