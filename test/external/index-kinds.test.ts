import { afterAll, expect, test } from "vitest";
import { clusterForFile } from "../testing/cluster.ts";
import { SEED } from "../testing/random-queries.ts";
import { SCENARIO_NAMES, scenario } from "../testing/search-scenarios.ts";
import { sharedMongos } from "./shared-mongos.ts";

const [sherd, mongos] = await Promise.all([clusterForFile({ shards: 1 }), sharedMongos()]);
const [ours, theirs] = [sherd, mongos].map(({ client }) => client.db(`kinds_${process.pid}`));
afterAll(() => theirs.dropDatabase());

test.each(SCENARIO_NAMES)(`the %s scenario of seed ${SEED} has MongoDB's answers`, async (name) => {
  const { indexes, documents, queries } = scenario(name, 120);
  const collections = [ours.collection(name), theirs.collection(name)];
  for (const collection of collections) await collection.insertMany(documents);
  await collections[0].createIndexes(indexes);
  // MongoDB searches by distance only if the query names the fields that come before the location.
  await collections[1].createIndexes(name === "prefixed" ? [{ key: { at: "2dsphere" } }] : indexes);
  for (const { shown, run, scans } of queries) {
    // MongoDB's wildcard indexes and its scans differ on array positions and on empty documents. Its scans are right.
    const theirOptions = scans ? { hint: { $natural: 1 } } : {};
    const [actual, expected] = await Promise.all([run(collections[0]), run(collections[1], theirOptions)]);
    expect.soft(actual, shown).toEqual(expected);
  }
});
