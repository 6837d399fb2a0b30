// What a cluster holds, as its router tells it.

import { Code, Doc, formatJson, hasCode } from "@sherd/document";
import { isEntriesNamespace } from "@sherd/protocol";
import { fullName, metadataOf } from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import type { Definition, Zoning } from "./manifest.ts";

const INTERNAL_DATABASES = ["config", "local"];
const SHARDING_FIELDS = ["key", "unique", "noBalance", "maxChunkSizeBytes", "enableAutoMerge"];
const LISTING_ATTEMPTS = 10;

function readConfig(connection: ToolConnection, collection: string): Promise<Doc[]> {
  return retrying(() => connection.all("config", Doc.of({ find: collection })));
}

async function databaseNames(connection: ToolConnection): Promise<string[]> {
  const reply = await retrying(() =>
    connection.command("admin", Doc.of({ listDatabases: 1, nameOnly: true, authorizedDatabases: false })),
  );
  const names = (reply.get("databases") as Doc[]).map((entry) => entry.get("name") as string);
  return names.filter((name) => !INTERNAL_DATABASES.includes(name));
}

/** Collections and views, each under a key that changes when it is renamed, or dropped and made again. */
export async function listDefinitions(
  connection: ToolConnection,
  only: string | undefined,
  attemptsLeft = LISTING_ATTEMPTS,
): Promise<Map<string, Definition>> {
  const sharded = new Map((await readConfig(connection, "collections")).map((row) => [row.get("_id"), row]));
  const definitions = new Map<string, Definition>();
  for (const database of only === undefined ? await databaseNames(connection) : [only]) {
    for (const entry of await retrying(() => connection.all(database, Doc.of({ listCollections: 1 })))) {
      const namespace = { database, collection: entry.get("name") as string };
      if (namespace.collection === "system.views" || fullName(namespace).startsWith("admin.system.")) continue;
      const metadata = await metadataOf(connection, database, entry).catch((error) => {
        if (!hasCode(error, Code.NamespaceNotFound) || attemptsLeft === 1) throw error;
      });
      // Dropped or renamed since it was listed. Under a new name it may lie in the part that was listed already.
      if (metadata === undefined) return listDefinitions(connection, only, attemptsLeft - 1);
      const row = sharded.get(fullName(namespace));
      const sharding = row && Doc.fromEntries(row.entries().filter(([name]) => SHARDING_FIELDS.includes(name)));
      const key = formatJson([fullName(namespace), (entry.get("info") as Doc).get("uuid") ?? null]);
      definitions.set(key, { ...namespace, ...metadata, sharding });
    }
  }
  return definitions;
}

/** Each shard with its zones. */
export async function listShards(connection: ToolConnection): Promise<Map<string, string[]>> {
  const rows = await readConfig(connection, "shards");
  return new Map(rows.map((row) => [row.get("_id") as string, (row.get("tags") ?? []) as string[]]));
}

export async function readZoning(connection: ToolConnection): Promise<Zoning> {
  const zones = new Map<string, string[]>();
  for (const [shard, names] of await listShards(connection))
    for (const name of names) zones.set(name, [...(zones.get(name) ?? []), shard]);
  // An index's `globalZone` pins its entries again.
  const tags = (await readConfig(connection, "tags")).filter((row) => !isEntriesNamespace(row.get("ns") as string));
  const ranges = tags.map((row) =>
    Doc.of({ ns: row.get("ns"), min: row.get("min"), max: row.get("max"), zone: row.get("tag") }),
  );
  return { zones, ranges };
}

export function rangesOf({ ranges }: Zoning, collection: Namespace): Doc[] {
  return ranges.filter((range) => range.get("ns") === fullName(collection));
}

/** The ranges of one collection, for a copy of it under another name, so that the copy stays in the same zones. */
export function zoningOfCopy(zoning: Zoning, original: Namespace, copy: Definition): Zoning {
  const ranges = rangesOf(zoning, original).map((range) => range.with("ns", fullName(copy)));
  return zoningOf({ ...zoning, ranges }, copy.database, [copy]);
}

/** The ranges of one database, and the zones that they and these collections' indexes use; everything if there is no database. */
export function zoningOf(
  { zones, ranges }: Zoning,
  database: string | undefined,
  collections: readonly Definition[],
): Zoning {
  if (database === undefined) return { zones, ranges };
  const own = ranges.filter((range) => (range.get("ns") as string).startsWith(`${database}.`));
  const pinned = collections.flatMap(({ indexes }) => indexes.map((index) => index.get("globalZone")));
  const used = new Set([...own.map((range) => range.get("zone")), ...pinned]);
  return { zones: new Map([...zones].filter(([name]) => used.has(name))), ranges: own };
}

/** The sharded collections that have a range in the zone, each marked with it. */
export function definitionsInZone(
  all: Map<string, Definition>,
  { ranges }: Zoning,
  zone: string,
): Map<string, Definition> {
  const names = new Set(ranges.flatMap((range) => (range.get("zone") === zone ? [range.get("ns")] : [])));
  const own = [...all].filter(([, definition]) => definition.sharding && names.has(fullName(definition)));
  return new Map(own.map(([key, definition]) => [key, { ...definition, zone }]));
}
