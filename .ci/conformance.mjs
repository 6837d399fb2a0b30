// Holds the pass rates of a folder of conformance cases to their floors: node .ci/conformance.mjs FOLDER
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const FLOORS = [
  [99, "unwind,query,update,expressions,stages,window,indexes,commands,collections,collation"],
  [98, "accumulators,admin,geo,text,wildcard,timeseries"],
  [96, "views,capped"],
];

const cases = process.argv[2];
const dir = mkdtempSync(join(tmpdir(), "sherd-conformance-"));
const flags = ["--dir", dir, "--port", "0", "--http-port", "0", "--log-level", "error", "--json"];
const node = spawn(process.execPath, [join(import.meta.dirname, "../dist/sherd.js"), "start", ...flags], {
  stdio: ["ignore", "pipe", "inherit"],
});
const ended = once(node, "close");

async function check(script, ...args) {
  const [status] = await once(spawn(process.execPath, [join(cases, script), ...args], { stdio: "inherit" }), "close");
  if (status !== 0) process.exitCode = 1;
}

try {
  const died = ended.then(() => Promise.reject(new Error("the node did not start")));
  const [line] = await Promise.race([once(createInterface({ input: node.stdout }), "line"), died]);
  const { uri, http } = JSON.parse(line);
  const port = ["--port", new URL(uri).port];
  await check("corpus.mjs", ...port);
  for (const [floor, areas] of FLOORS) await check("run.mjs", ...port, "--area", areas, "--min", String(floor));
  await check("run.mjs", "--http-port", new URL(http).port, "--area", "unwind", "--min", "99");
} finally {
  node.kill();
  await ended;
  rmSync(dir, { recursive: true, force: true });
}
