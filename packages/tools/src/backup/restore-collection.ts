import { join } from "node:path";
import { Doc, equals } from "@sherd/document";
import { bsonRecords } from "../files/bson-records.ts";
import { InputFile } from "../files/input-file.ts";
import {
  createCollection,
  createIndex,
  findCollection,
  fullName,
  SIMPLE_COLLATION,
} from "../server/collection-metadata.ts";
import type { ToolConnection } from "../server/connection.ts";
import type { Loader } from "../server/loader.ts";
import { retrying } from "../server/outage.ts";
import { showProgress } from "../terminal/terminal.ts";
import type { Definition, SavedCollection } from "./manifest.ts";

export async function shardLike(connection: ToolConnection, saved: Definition, sharding: Doc): Promise<void> {
  const key = sharding.get("key") as Doc;
  // An index that served the shard key comes first, or sharding would make another.
  for (const index of saved.indexes) {
    const leading = Doc.fromEntries((index.get("key") as Doc).entries().slice(0, key.size));
    if (index.get("name") !== "_id_" && equals(leading, key))
      await createIndex(connection, saved, saved.options, index);
  }
  const command = Doc.of({
    shardCollection: fullName(saved),
    key,
    unique: sharding.get("unique"),
    collation: SIMPLE_COLLATION,
  });
  await retrying(() => connection.command("admin", command));
  const [chunkBytes, enableAutoMerger] = [sharding.get("maxChunkSizeBytes"), sharding.get("enableAutoMerge")];
  if ((chunkBytes ?? enableAutoMerger) !== undefined) {
    const chunkSize = chunkBytes === undefined ? undefined : Math.round(Number(chunkBytes) / 2 ** 20);
    const settings = Doc.of({ configureCollectionBalancing: fullName(saved), chunkSize, enableAutoMerger });
    await retrying(() => connection.command("admin", settings));
  }
  if (sharding.get("noBalance") !== true) return;
  const updates = [Doc.of({ q: Doc.of({ _id: fullName(saved) }), u: Doc.of({ $set: Doc.of({ noBalance: true }) }) })];
  const reply = await retrying(() => connection.command("config", Doc.of({ update: "collections", updates })));
  const [refusal] = (reply.get("writeErrors") ?? []) as Doc[];
  if (refusal !== undefined)
    throw new Error(`cannot turn off balancing of ${fullName(saved)}: ${refusal.get("errmsg")}`);
}

/** The collection must not exist, unless one zone of it is restored. Its indexes and validator are left for later. */
export async function restoreCollection(
  connection: ToolConnection,
  loader: Loader,
  folder: string,
  saved: SavedCollection,
): Promise<void> {
  const isAddedTo = saved.zone !== undefined && (await findCollection(connection, saved)) !== undefined;
  if (!isAddedTo) await createCollection(connection, saved, saved.options);
  if (saved.sharding !== undefined) await shardLike(connection, saved, saved.sharding);
  if (saved.file === undefined) return;
  const input = await InputFile.open(join(folder, saved.file));
  const ticker = setInterval(() => showProgress(fullName(saved), input.fraction), 50);
  const before = loader.stored + loader.leftOut;
  try {
    await loader.load(saved, bsonRecords(input.chunks()), saved.options.has("capped"));
  } finally {
    clearInterval(ticker);
    await input.close();
  }
  const count = loader.stored + loader.leftOut - before;
  if (count !== saved.count)
    throw new Error(`${saved.file} has ${count} documents where the manifest says ${saved.count}`);
}
