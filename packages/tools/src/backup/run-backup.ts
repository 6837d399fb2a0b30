import { randomBytes } from "node:crypto";
import { Binary, BsonDate, Code, Doc, hasCode, joinDocuments } from "@sherd/document";
import { fullName } from "../server/collection-metadata.ts";
import { type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import { clearProgress, counted, showProgress, summarize } from "../terminal/terminal.ts";
import { BackupWriter } from "./backup-folder.ts";
import { definitionsInZone, listDefinitions, readZoning, zoningOf } from "./catalog.ts";
import { formatInstant, Snapshot } from "./instant.ts";
import type { Definition, SavedCollection } from "./manifest.ts";
import { keepsNaturalOrder, READ_CONCERN, scanCollection } from "./scan-collection.ts";

export interface BackupSettings extends ToolSettings {
  readonly db?: string;
  readonly zone?: string;
  readonly users: boolean;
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

export async function runBackup(folder: string, settings: BackupSettings): Promise<void> {
  const { db, zone } = settings;
  await withConnection(settings, async (connection) => {
    const startedAt = BsonDate.of(Date.now());
    const key = randomBytes(USERS_KEY_BYTES);
    const accounts = settings.users && (db ?? zone) === undefined ? await exportUsers(connection, key) : Doc.EMPTY;
    const [users, roles] = [(accounts.get("users") ?? []) as Binary[], Number(accounts.get("nRoles") ?? 0)];
    const zoning = zoningOf(await readZoning(connection), db);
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
    await writer.finish({ startedAt, instant, collections, ...zoning, users }, key);
    const documents = collections.reduce((sum, { count }) => sum + count, 0);
    summarize(
      `Backed up ${counted(documents, "document")} in ${counted(collections.length, "collection")}, and ${counted(users.length - roles, "user")}${roles > 0 ? ` with ${counted(roles, "role")}` : ""}, to ${folder}${instant ? `, as of ${formatInstant(instant)}` : ""}.`,
    );
    if (lostBecause !== undefined) summarize(`The backup is not of one instant: ${lostBecause}.`);
  }).finally(clearProgress);
}
