import { randomBytes } from "node:crypto";
import {
  Binary,
  BsonDate,
  Code,
  Doc,
  formatJson,
  hasCode,
  joinDocuments,
  SherdError,
  type Timestamp,
} from "@sherd/document";
import { fromTimestamp, toTimestamp } from "@sherd/protocol";
import { fullName } from "../server/collection-metadata.ts";
import { type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import { clearProgress, counted, showProgress, summarize, tell } from "../terminal/terminal.ts";
import { BackupWriter, takeUpBackup } from "./backup-folder.ts";
import { definitionsInZone, listDefinitions, readZoning, zoningOf } from "./catalog.ts";
import { BackupFollower } from "./follow-backup.ts";
import { formatInstant, Snapshot } from "./instant.ts";
import type { Continuation, Definition, Manifest, SavedCollection } from "./manifest.ts";
import { keepsNaturalOrder, READ_CONCERN, scanCollection } from "./scan-collection.ts";

export interface BackupSettings extends ToolSettings {
  readonly db?: string;
  readonly zone?: string;
  readonly users: boolean;
  readonly follow?: boolean;
  readonly json?: boolean;
}

const USERS_KEY_BYTES = 32;
const MAX_ROUNDS = 10;

async function exportUsers(connection: ToolConnection, key: Buffer): Promise<Doc> {
  try {
    return await retrying(() => connection.command("admin", Doc.of({ exportUsers: 1, key: new Binary(0, key) })));
  } catch (error) {
    throw hasCode(error, Code.Unauthorized)
      ? new Error(`only the roles backup and root may copy users; --no-users leaves them out (${error.message})`)
      : error;
  }
}

async function saveCollection(
  connection: ToolConnection,
  writer: BackupWriter,
  definition: Definition,
): Promise<SavedCollection> {
  if (definition.options.has("viewOn")) return { ...definition, file: undefined, count: 0 };
  let count = 0;
  async function* chunks(): AsyncGenerator<Buffer> {
    const batches = keepsNaturalOrder(definition)
      ? connection.batches(definition.database, Doc.of({ find: definition.collection, readConcern: READ_CONCERN }))
      : scanCollection(connection, definition);
    count = 0;
    for await (const batch of batches) {
      count += batch.length;
      showProgress(`${fullName(definition)}: ${counted(count, "document")}`);
      yield joinDocuments(batch);
    }
  }
  const write = (): Promise<string> => writer.writeDocuments(chunks());
  const file = await (keepsNaturalOrder(definition) ? retrying(write) : write());
  return { ...definition, file, count };
}

/** A collection that goes meanwhile may have been renamed, so whatever is new by then is copied in another round. */
async function saveCollections(
  connection: ToolConnection,
  writer: BackupWriter,
  first: Map<string, Definition>,
  list: () => Promise<Map<string, Definition>>,
): Promise<SavedCollection[]> {
  const saved = new Map<string, SavedCollection>();
  for (let round = 0, wanted = first; round < MAX_ROUNDS; round++) {
    for (const [key, definition] of wanted)
      if (!saved.has(key)) saved.set(key, await saveCollection(connection, writer, definition));
    wanted = await list();
    const gone = [...saved].filter(([key]) => !wanted.has(key));
    if (gone.length === 0) return [...saved.values()];
    for (const [key, { file }] of gone) {
      saved.delete(key);
      if (file !== undefined) await writer.remove(file);
    }
  }
  throw new Error(`collections were dropped or renamed during each of ${MAX_ROUNDS} rounds; the backup is unfinished`);
}

async function clusterIdOf(connection: ToolConnection): Promise<string> {
  const [version] = await retrying(() => connection.all("config", Doc.of({ find: "version" })));
  return formatJson(version.get("clusterId") ?? null);
}

/** A backup that has lost its instant gets a later one from the changes made meanwhile, if they can be read. */
async function completeByChanges(
  connection: ToolConnection,
  folder: string,
  continuation: Continuation,
): Promise<Timestamp | undefined> {
  const follower = await BackupFollower.open(connection, folder, continuation);
  try {
    while (follower.completeAt < fromTimestamp(continuation.firstInstant)) await follower.catchUp();
    return toTimestamp(follower.completeAt);
  } catch (error) {
    if (error instanceof SherdError && [Code.Unauthorized, Code.ChangeStreamHistoryLost].includes(error.code))
      return undefined;
    throw error;
  } finally {
    await follower.close();
  }
}

async function takeBackup(connection: ToolConnection, folder: string, settings: BackupSettings): Promise<Manifest> {
  const { db, zone } = settings;
  const say = settings.json ? tell : summarize;
  const startedAt = BsonDate.of(Date.now());
  const key = randomBytes(USERS_KEY_BYTES);
  const accounts = settings.users && (db ?? zone) === undefined ? await exportUsers(connection, key) : Doc.EMPTY;
  const [users, roles] = [(accounts.get("users") ?? []) as Binary[], Number(accounts.get("nRoles") ?? 0)];
  const zoning = await readZoning(connection);
  const list = async (): Promise<Map<string, Definition>> => {
    const all = await listDefinitions(connection, db);
    return zone === undefined ? all : definitionsInZone(all, zoning, zone);
  };
  const definitions = await list();
  if (zone !== undefined && definitions.size === 0)
    throw new Error(`no sharded collection has a range in the zone ${zone}`);
  if (db !== undefined && definitions.size === 0) throw new Error(`the database ${db} has no collections`);
  const writer = await BackupWriter.create(folder);
  // Finding an instant takes every shard, and the backup of a zone must not need the others.
  const snapshot = zone === undefined ? await Snapshot.take(connection, definitions.values()) : undefined;
  const atInstant = await list();
  const collections = await saveCollections(snapshot?.connection ?? connection, writer, atInstant, list);
  const savedOptions = new Set(collections.map(({ options }) => options));
  const isSameCollections = [...definitions.keys()].every((key) =>
    savedOptions.has(atInstant.get(key)?.options as Doc),
  );
  const lostBecause = isSameCollections ? snapshot?.lostBecause : "a collection was dropped or renamed";
  const instant = lostBecause === undefined ? snapshot?.time : undefined;
  const canContinue = snapshot !== undefined && isSameCollections;
  const continuation = canContinue
    ? {
        cluster: await clusterIdOf(connection),
        database: db,
        after: snapshot.time,
        firstInstant: instant ?? (await Snapshot.take(connection, collections)).time,
      }
    : undefined;
  const manifest = { startedAt, instant, continuation, collections, ...zoningOf(zoning, db, collections), users };
  await writer.finish(manifest, key);
  const asOf = instant ?? (continuation && (await completeByChanges(connection, folder, continuation)));
  const documents = collections.reduce((sum, { count }) => sum + count, 0);
  say(
    `Backed up ${counted(documents, "document")} in ${counted(collections.length, "collection")}, and ${counted(users.length - roles, "user")}${roles > 0 ? ` with ${counted(roles, "role")}` : ""}, to ${folder}${asOf ? `, as of ${formatInstant(asOf)}` : ""}.`,
  );
  if (asOf === undefined && lostBecause !== undefined) say(`The backup is not of one instant: ${lostBecause}.`);
  return manifest;
}

async function followBackup(connection: ToolConnection, folder: string, settings: BackupSettings): Promise<void> {
  let isStopping = false;
  process.once("SIGINT", () => {
    isStopping = true;
  });
  const { continuation } = (await takeUpBackup(folder)) ?? (await takeBackup(connection, folder, settings));
  if (continuation === undefined) throw new Error(`no changes can be added to the backup in ${folder}; take a new one`);
  if (continuation.cluster !== (await clusterIdOf(connection)) || continuation.database !== settings.db)
    throw new Error(`the backup in ${folder} is of another cluster, or was taken with another --db`);
  const follower = await BackupFollower.open(connection, folder, continuation);
  const say = (event: object, line: string): void => summarize(settings.json ? JSON.stringify(event) : line);
  const reach = (): string => formatInstant(toTimestamp(follower.completeAt));
  await follower.catchUp();
  say({ event: "caught-up" }, "Caught up. Changes are appended until Ctrl-C.");
  while (!isStopping) {
    await follower.step();
    showProgress(`complete up to ${reach()}`);
  }
  await follower.catchUp();
  await follower.close();
  const [first, last] = [formatInstant(continuation.firstInstant), reach()];
  say({ event: "stopped", first, last }, `The backup has every instant from ${first} to ${last}.`);
}

export async function runBackup(folder: string, settings: BackupSettings): Promise<void> {
  await withConnection<unknown>(settings, (connection) =>
    (settings.follow ? followBackup : takeBackup)(connection, folder, settings),
  ).finally(clearProgress);
}
