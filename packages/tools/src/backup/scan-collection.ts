// Reads a collection in `_id` order, so that a cursor lost to a failover can be taken up where it stopped.
import { Doc, identityOf, type Value } from "@sherd/document";
import { ID_PATTERN, ShardKey } from "@sherd/protocol";
import type { ToolConnection } from "../server/connection.ts";
import { Outage } from "../server/outage.ts";
import type { Definition } from "./manifest.ts";

/** Equal `_id`s can lie on different shards, so a scan resumes at its last `_id` and skips the documents it remembers. */
const REMEMBERED_DOCUMENTS = 1000;
/** A deposed primary could answer without the last acknowledged writes. */
export const READ_CONCERN = Doc.of({ level: "linearizable" });

interface ScanOptions {
  /** Documents with a lower `_id` are left out. */
  readonly fromId?: Value | undefined;
  readonly readConcern: Doc | undefined;
}

/** Their order is that of insertion, which a scan by `_id` would lose, so their copy is not taken up but begun again. */
export function keepsNaturalOrder({ options }: Pick<Definition, "options">): boolean {
  return options.has("capped") || options.has("timeseries");
}

function findFrom(collection: string, lastId: Value | undefined, readConcern: Doc | undefined, zone?: string): Doc {
  // Unlike the query operator, this $gte compares across types, as the sort does.
  const filter =
    lastId === undefined ? undefined : Doc.of({ $expr: Doc.of({ $gte: ["$_id", Doc.of({ $literal: lastId })] }) });
  return Doc.of({ find: collection, filter, sort: ID_PATTERN, hint: ID_PATTERN, readConcern, zone });
}

export async function* scanCollection(
  connection: Pick<ToolConnection, "batches">,
  { database, collection, sharding, zone }: Pick<Definition, "database" | "collection" | "sharding" | "zone">,
  { fromId, readConcern }: ScanOptions = { readConcern: READ_CONCERN },
): AsyncGenerator<Doc[]> {
  const shardKey = new ShardKey((sharding?.get("key") ?? ID_PATTERN) as Doc);
  const identify = (document: Doc): string => identityOf([document.get("_id") ?? null, ...shardKey.valuesOf(document)]);
  let latest: string[] = [];
  let lastId = fromId;
  for (const outage = new Outage(); ; ) {
    const given = new Set(latest);
    try {
      for await (const batch of connection.batches(database, findFrom(collection, lastId, readConcern, zone))) {
        const fresh = given.size === 0 ? batch : batch.filter((document) => !given.has(identify(document)));
        if (fresh.length === 0) continue;
        outage.end();
        latest = [...latest, ...fresh.slice(-REMEMBERED_DOCUMENTS).map(identify)].slice(-REMEMBERED_DOCUMENTS);
        lastId = fresh[fresh.length - 1].get("_id");
        yield fresh;
      }
      return;
    } catch (error) {
      await outage.sitOut(error);
    }
  }
}
