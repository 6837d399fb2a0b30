// The three ways to install Sherd, each tried in an empty folder outside the checkout. It needs git and the registry.
import { execFile } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { request } from "../testing/http.ts";
import { copyOfSources, ROOT } from "../testing/manual.ts";
import { runSherd, scratchFolder, startSherd } from "../testing/program.ts";

const ZIPCODES = join(ROOT, "node_modules/vega-datasets/data/zipcodes.csv");
const TIMEOUT_MS = 600_000;

const run = async (cwd, program, ...args) =>
  (await promisify(execFile)(program, args, { cwd, env: { ...process.env, SHERD_DIST_DIR: undefined } })).stdout;

async function install(...what) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), '{"type": "module"}');
  await run(folder, "npm", "install", "--no-audit", "--no-fund", ...what);
  return folder;
}

/** The pipeline is long enough to run in a worker thread. */
async function expectWorkingCluster(options) {
  const { http } = await startSherd(
    ["cluster", "--shards", 2, "--dir", scratchFolder(), "--port", 0, "--http-port", 0],
    options,
  );
  await request(http, "POST", "/v1/command", { shardCollection: "geo.zips", key: { _id: "hashed" }, $db: "admin" });
  const imported = await runSherd(["import", "--uri", http, "--db", "geo", "--collection", "zips", ZIPCODES], options);
  expect(imported).toMatchObject({ status: 0 });
  expect((await request(http, "GET", '/v1/db/geo/zips?filter={"zip_code":"00501"}')).json.city).toBe("Holtsville");
  const pipeline = [{ $group: { _id: "$state", n: { $sum: 1 } } }, { $group: { _id: null, n: { $sum: "$n" } } }];
  expect((await request(http, "POST", "/v1/db/geo/zips/aggregate", pipeline)).json.n).toBe(42_049);
  expect((await request(http, "GET", "/")).text).toContain("<title>");
}

const USE_OF_THE_LIBRARY = `
  import { type Cluster, startCluster } from "sherd";
  import { connect } from "sherd/client";
  const cluster: Cluster = await startCluster({ shards: 2, zones: { eu: ["shard0001"] } });
  const client = await connect(cluster.http);
  const items = client.db("shop").collection<{ name: string }>("items");
  await items.insertOne({ name: "pear" });
  await (await cluster.primary("shard0000")).kill();
  await cluster.node("shard0000-0").start();
  for await (const item of items.find()) console.log(item.name.toUpperCase());
  client.close();
  await cluster.stop();`;

test("the tarball and the binary each run a cluster", { timeout: TIMEOUT_MS }, async () => {
  const sources = copyOfSources();
  const tarball = join(sources, (await run(sources, "npm", "pack", "--silent")).trim());
  const project = await install("--ignore-scripts", tarball);
  await expectWorkingCluster({ program: [join(project, "node_modules/.bin/sherd")] });

  writeFileSync(join(project, "use.ts"), USE_OF_THE_LIBRARY);
  const types = ["--types", "node", "--typeRoots", join(ROOT, "node_modules/@types")];
  await run(project, join(ROOT, "node_modules/.bin/tsc"), "--strict", "--module", "nodenext", ...types, "use.ts");
  expect(await run(project, process.execPath, "use.js")).toBe("PEAR\n");

  await run(sources, "npm", "run", "build:binary");
  const binary = join(scratchFolder(), "sherd");
  cpSync(join(sources, "dist/sherd"), binary);
  await expectWorkingCluster({ program: [binary], env: { PATH: "", XDG_CACHE_HOME: scratchFolder() } });
});

test("an install from a git URL runs a cluster", { timeout: TIMEOUT_MS }, async () => {
  const sources = copyOfSources();
  await run(sources, "git", "init");
  await run(sources, "git", "add", ".");
  await run(sources, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "Sherd");
  await expectWorkingCluster({ program: [join(await install(`git+file://${sources}`), "node_modules/.bin/sherd")] });
});
