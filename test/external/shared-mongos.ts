import { MongoClient } from "mongodb";
import { afterAll, inject } from "vitest";

async function startedUri() {
  const response = await fetch(inject("mongosStarter"));
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return text;
}

/**
 * A real mongos with two shards, and a connected driver. Await it at the file's top. All files share it, so each keeps
 * to databases of its own and changes no cluster-wide setting. SHERD_MONGOS_URI names one that is already running.
 */
export async function sharedMongos() {
  const uri = process.env.SHERD_MONGOS_URI ?? (await startedUri());
  const client = await new MongoClient(uri).connect();
  afterAll(() => client.close());
  const { shards } = await client.db("admin").command({ listShards: 1 });
  return { uri, client, shards: shards.map(({ _id }) => _id) };
}
