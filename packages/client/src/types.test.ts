// The compiler is the judge here: it checks testing/typed-program.ts, in which each wrong line expects its error.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";

test("ids are typed, and only a checked collection checks filters and updates", () => {
  const compiler = join(import.meta.dirname, "../../../node_modules/.bin/tsc");
  const { status, stdout } = spawnSync(compiler, ["-p", join(import.meta.dirname, "testing")], { encoding: "utf8" });
  expect([status, stdout]).toEqual([0, ""]);
});
