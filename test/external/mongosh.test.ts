// Needs the npm package mongosh: on the PATH, or named by MONGOSH.
import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { clusterForFile } from "../testing/cluster.ts";
import { scratchFolder } from "../testing/program.ts";
import { chunksOf } from "../testing/sharding.ts";

const cluster = await clusterForFile({ shards: 2 });

/** Runs a script in a home folder of its own, where telemetry and the check for updates are off. */
async function mongosh(script) {
  const home = scratchFolder();
  const settings = { enableTelemetry: false, updateURL: "", snippetAutoload: false, snippetIndexSourceURLs: "" };
  mkdirSync(join(home, ".mongodb/mongosh"), { recursive: true });
  writeFileSync(join(home, ".mongodb/mongosh/config"), JSON.stringify(settings));
  const env = { ...process.env, HOME: home, MONGOSH_FORCE_DISABLE_TELEMETRY_FOR_TESTING: "1" };
  const args = [new URL("/shop", cluster.uri).href, "--quiet", "--norc", "--eval", script];
  const { stdout } = await promisify(execFile)(process.env.MONGOSH ?? "mongosh", args, { env }).catch((error) => {
    throw new Error(`mongosh failed: ${error.code}\n${error.stdout}\n${error.stderr}`);
  });
  return stdout;
}

test("the sharding helpers set up zones, split and move", async () => {
  await mongosh(`
    sh.stopBalancer();
    sh.enableSharding("shop", "shard0000");
    sh.shardCollection("shop.orders", { n: 1 });
    db.orders.insertMany(Array.from({ length: 400 }, (_, n) => ({ n })));
    sh.addShardTag("shard0000", "low");
    sh.addTagRange("shop.orders", { n: MinKey }, { n: 100 }, "low");
    sh.addShardToZone("shard0001", "high");
    sh.updateZoneKeyRange("shop.orders", { n: 300 }, { n: MaxKey }, "high");
    sh.addShardToZone("shard0001", "spare");
    sh.updateZoneKeyRange("shop.orders", { n: 100 }, { n: 110 }, "spare");
    sh.removeRangeFromZone("shop.orders", { n: 100 }, { n: 110 });
    sh.removeShardFromZone("shard0001", "spare");
    sh.splitAt("shop.orders", { n: 300 });
    sh.splitFind("shop.orders", { n: 0 });
    sh.moveChunk("shop.orders", { n: 300 }, "shard0001");
    sh.moveRange("shop.orders", "shard0001", { n: 150 }, { n: 300 });
  `);
  const chunks = await chunksOf(cluster, "shop.orders");
  expect(chunks.map(({ max, shard }) => [max.n, shard]).slice(0, 2)).toEqual([
    [150, "shard0000"],
    [300, "shard0001"],
  ]);
});

test("sh.status() and getShardDistribution() show the cluster", async () => {
  const output = await mongosh("print(sh.status()); print(db.orders.getShardDistribution())");
  for (const text of [
    "clusterId",
    "tags: [ 'low' ]",
    "'Currently enabled': 'no'",
    "'2': 'Success'",
    "shardKey: { n: 1 }",
    "{ shard: 'shard0001', nChunks: 2 }",
    "tag: 'high'",
    "numOwnedDocuments: 250",
    "Shard shard0000 at shard0000/",
    "docs: 150",
    "docs: 400",
  ])
    expect(output).toContain(text);
});

test("the balancer helpers switch it, for the cluster and for one collection", async () => {
  const output = await mongosh(`
    const seen = [sh.getBalancerState(), sh.balancerCollectionStatus("shop.orders").firstComplianceViolation];
    const noBalance = () => db.getSiblingDB("config").collections.findOne({ _id: "shop.orders" }).noBalance;
    sh.disableBalancing("shop.orders");
    sh.startBalancer();
    seen.push(noBalance(), sh.getBalancerState(), sh.isBalancerRunning().mode);
    sh.enableBalancing("shop.orders");
    sh.setBalancerState(false);
    seen.push(noBalance(), sh.getBalancerState());
    sh.disableAutoSplit();
    sh.stopAutoMerger();
    seen.push(db.getSiblingDB("config").settings.countDocuments({ enabled: false }));
    print(JSON.stringify(seen));
  `);
  expect(JSON.parse(output.trim().split("\n").at(-1))).toEqual([
    false,
    "zoneViolation",
    true,
    true,
    "full",
    false,
    false,
    2,
  ]);
});
