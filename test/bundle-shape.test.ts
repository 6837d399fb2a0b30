import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "@sherd/storage/testing/stores.ts";
import { expect, test } from "vitest";
import { shapeForV8 } from "../scripts/shape-for-v8.mjs";

const LIBRARY = `import { sep } from "node:path";
var calls = [];
var note = (value) => (calls.push(value), value);
function pairs() {
  const [a, b] = [note(1), (note(2), note(3))], [c = 4] = [void 0], [d, e] = [...[5, 6]], [f] = [7, note(8)];
  for (let [i, n] = [0, () => { const [p, q] = [9, 10]; return p + q; }]; i < 1; i++) note(n());
  return { ...{ a, b }, c, d, e, f, calls };
}
export { pairs as run, sep };`;
const PROGRAM = `#!/usr/bin/env node
import { run, sep } from "./library.mjs";
console.log(JSON.stringify([await run(), sep, import.meta.url.endsWith("program.mjs")]));`;

function outputOf(rewrite) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "library.mjs"), rewrite(LIBRARY));
  writeFileSync(join(folder, "program.mjs"), rewrite(PROGRAM));
  return JSON.parse(execFileSync(process.execPath, [join(folder, "program.mjs")], { encoding: "utf8" }));
}

test("the rewrites for V8 keep a program's meaning", () => {
  expect(shapeForV8(LIBRARY)).not.toContain("const [a, b]");
  expect(outputOf(shapeForV8)).toEqual(outputOf((code) => code));
});

test("they refuse an export that changes, whose importers would keep its first value", () => {
  expect(() => shapeForV8("var count = 0;\nfunction add() { count++; }\nexport { add, count };")).toThrow(/count/);
});
