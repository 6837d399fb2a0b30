// The README's commands, in a clean copy of the sources. They use the default ports, and need curl and the registry.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { eventually } from "../testing/cluster.ts";
import { codeBlocks, copyOfSources, startScript } from "../testing/manual.ts";

test("the README's first screen prints what it shows", { timeout: 600_000 }, async () => {
  const [start, session, output, script] = codeBlocks("README.md");
  const cwd = copyOfSources();
  const cluster = startScript(start.code, { cwd });
  await eventually(() => cluster.stdout.includes("Sherd is ready") || !cluster.running, 400_000);
  expect(cluster, cluster.stderr).toMatchObject({ running: true });

  const run = (code) => startScript(code, { cwd, env: { no_proxy: "*" } }).ended;
  const answers = (text) => text.split("\n").filter((line) => line.startsWith("{"));
  const shown = await run(session.code);
  expect(answers(shown.stdout), shown.stderr).toEqual(answers(output.code));
  writeFileSync(join(cwd, "flights.mjs"), script.code);
  const viaDriver = (await run("node flights.mjs")).stdout;
  for (const { delay } of answers(output.code)
    .slice(0, 2)
    .map((line) => JSON.parse(line)))
    expect(viaDriver).toContain(`delay: ${delay},`);
  expect((await run("node dist/sherd.js status")).stdout).toContain("air.flights");
});
