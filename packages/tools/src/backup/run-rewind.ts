// Makes a copy of a collection as it was, from the history that the shards keep.
import { Doc } from "@sherd/document";
import type { SourceRecord } from "../files/formats.ts";
import {
  completeCollection,
  createCollection,
  dropCollection,
  findCollection,
  fullName,
} from "../server/collection-metadata.ts";
import { type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { Loader } from "../server/loader.ts";
import { clearProgress, counted, showProgress, summarize, tell } from "../terminal/terminal.ts";
import { listDefinitions, readZoning, zoningOfCopy } from "./catalog.ts";
import { formatInstant, isSnapshotLost, parseInstant, snapshotAt } from "./instant.ts";
import type { Definition } from "./manifest.ts";
import { shardLike } from "./restore-collection.ts";
import { restoreZones } from "./restore-zones.ts";
import { keepsNaturalOrder, scanCollection } from "./scan-collection.ts";

export interface RewindSettings extends ToolSettings {
  readonly db: string;
  readonly collection: string;
  readonly at: string;
  readonly into: string;
}

async function* recordsAt(
  connection: ToolConnection,
  original: Definition,
  readConcern: Doc,
): AsyncGenerator<SourceRecord[]> {
  const batches = keepsNaturalOrder(original)
    ? connection.batches(original.database, Doc.of({ find: original.collection, readConcern }))
    : scanCollection(connection, original, { readConcern });
  let position = 0;
  for await (const batch of batches) {
    yield batch.map((document) => ({ position: ++position, document }));
    showProgress(`${counted(position, "document")} read`);
  }
}

export async function runRewind(settings: RewindSettings): Promise<void> {
  const time = parseInstant(settings.at);
  await withConnection(settings, async (connection) => {
    const { db, collection, into } = settings;
    const original = [...(await listDefinitions(connection, db)).values()].find(
      (each) => each.collection === collection,
    );
    if (original === undefined || original.options.has("viewOn"))
      throw new Error(`there is no collection ${db}.${collection}; one that was dropped comes back only from a backup`);
    const copy = { ...original, collection: into };
    if (await findCollection(connection, copy)) throw new Error(`${fullName(copy)} exists; give --into a new name`);
    const loader = new Loader(connection, (position, problem) => tell(`document ${position}: ${problem}`));
    await createCollection(connection, copy, copy.options);
    try {
      await restoreZones(connection, [], zoningOfCopy(await readZoning(connection), original, copy).ranges);
      if (copy.sharding !== undefined) await shardLike(connection, copy, copy.sharding);
      await loader.load(copy, recordsAt(connection, original, snapshotAt(time)), keepsNaturalOrder(copy));
    } catch (error) {
      await dropCollection(connection, copy);
      if (!isSnapshotLost(error)) throw error;
      throw new Error(
        `the cluster cannot show ${fullName(original)} at ${formatInstant(time)}: ${error.message}. Use a backup`,
      );
    }
    const refusals = await completeCollection(connection, copy, copy);
    for (const refusal of refusals) tell(refusal);
    summarize(
      `${fullName(copy)} has the ${counted(loader.stored, "document")} that ${fullName(original)} had at ${formatInstant(time)}.`,
    );
    if (loader.leftOut + refusals.length > 0) process.exitCode = 1;
  }).finally(clearProgress);
}
