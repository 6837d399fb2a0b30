import { Binary, Doc } from "@sherd/document";
import { completeCollection, dropCollection, findCollection, fullName } from "../server/collection-metadata.ts";
import { type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { Loader } from "../server/loader.ts";
import { retrying } from "../server/outage.ts";
import { plainMessage } from "../terminal/plain-message.ts";
import { clearProgress, counted, note, summarize, tell } from "../terminal/terminal.ts";
import { verifyBackup } from "./backup-folder.ts";
import { zoningOf, zoningOfCopy } from "./catalog.ts";
import { formatInstant, parseInstant } from "./instant.ts";
import type { Manifest, SavedCollection } from "./manifest.ts";
import { Replay } from "./replay-changes.ts";
import { restoreCollection } from "./restore-collection.ts";
import { type Membership, planZones, restoreZones } from "./restore-zones.ts";

export interface RestoreSettings extends ToolSettings {
  readonly db?: string;
  readonly collection?: string;
  readonly at?: string;
  readonly into?: string;
  readonly drop?: boolean;
  readonly zone?: readonly Membership[];
  readonly zones: boolean;
  readonly users: boolean;
  readonly verifyOnly?: boolean;
}

/** The part of the backup that the flags ask for. */
function select(manifest: Manifest, { db, zones, users }: RestoreSettings): Manifest {
  const collections = manifest.collections
    .filter(({ database }) => db === undefined || database === db)
    .map((each) =>
      zones ? each : { ...each, indexes: each.indexes.map((index) => index.with("globalZone", undefined)) },
    );
  if (db !== undefined && collections.length === 0) throw new Error(`the backup has no database ${db}`);
  const zoning = zones ? zoningOf(manifest, db, collections) : { zones: new Map(), ranges: [] };
  return { ...manifest, collections, ...zoning, users: users && db === undefined ? manifest.users : [] };
}

/** One collection of a backup, perhaps under a new name. */
function selectCollection(manifest: Manifest, { db, collection, into = collection }: RestoreSettings): Manifest {
  if (into === undefined) return manifest;
  if (db === undefined || collection === undefined) throw new Error("give both --db and --collection");
  const original = manifest.collections.find((each) => each.collection === collection);
  if (original === undefined) throw new Error(`the backup has no collection ${db}.${collection}`);
  const copy = { ...original, collection: into };
  return { ...manifest, collections: [copy], ...zoningOfCopy(manifest, original, copy) };
}

async function findExisting(
  connection: ToolConnection,
  collections: readonly SavedCollection[],
): Promise<SavedCollection[]> {
  const existing: SavedCollection[] = [];
  for (const saved of collections) if (await findCollection(connection, saved)) existing.push(saved);
  return existing;
}

function importUsers(connection: ToolConnection, users: readonly Binary[], key: Buffer): Promise<Doc> {
  return retrying(() =>
    connection.command("admin", Doc.of({ importUsers: 1, key: new Binary(0, key), users: [...users] })),
  );
}

/** Gives how many documents the backup's files had, how many changes followed, and how many things were left out. */
async function restoreCollections(
  connection: ToolConnection,
  folder: string,
  collections: readonly SavedCollection[],
  replay: Replay | undefined,
  hasZones: boolean,
): Promise<{ stored: number; changes: number; leftOut: number }> {
  let current = "";
  const loader = new Loader(connection, (position, problem) => tell(`${current}, document ${position}: ${problem}`));
  try {
    for (const saved of collections) {
      current = fullName(saved);
      await restoreCollection(connection, loader, folder, saved);
    }
    const { stored } = loader;
    current = "the changes";
    const changes = (await replay?.apply(connection, loader, collections, hasZones)) ?? 0;
    let refused = 0;
    for (const saved of collections) {
      current = fullName(saved);
      const refusals = await completeCollection(connection, saved, saved);
      for (const refusal of refusals) tell(refusal);
      refused += refusals.length;
    }
    return { stored, changes, leftOut: loader.leftOut + refused };
  } catch (error) {
    throw new Error(`the restore stopped at ${current}, and can be run again with --drop: ${plainMessage(error)}`);
  }
}

export async function runRestore(folder: string, settings: RestoreSettings): Promise<void> {
  const { manifest: whole, usersKey } = await verifyBackup(folder).finally(clearProgress);
  const replay = await Replay.plan(folder, whole, settings.at === undefined ? undefined : parseInstant(settings.at));
  const atInstant = { ...whole, collections: replay?.collections ?? whole.collections };
  const manifest = selectCollection(select(atInstant, settings), settings);
  const { collections, users, ranges, startedAt } = manifest;
  const contents = (documents: number): string =>
    `${counted(documents, "document")} in ${counted(collections.length, "collection")}`;
  if (settings.verifyOnly) {
    const documents = collections.reduce((sum, { count }) => sum + count, 0);
    return summarize(
      `The backup of ${new Date(Number(startedAt.ms)).toISOString()} is whole: ${contents(documents)}${replay ? `, up to ${formatInstant(replay.instant)}` : ""}.`,
    );
  }
  await withConnection(settings, async (connection) => {
    const existing = await findExisting(connection, collections);
    const isOfZone = collections.some(({ zone }) => zone !== undefined);
    if (isOfZone && settings.drop)
      throw new Error("the backup has one zone, and --drop would drop the others' documents too");
    if (existing.length > 0 && !settings.drop && !isOfZone) {
      const more = existing.length > 1 ? ` and ${counted(existing.length - 1, "other")}` : "";
      throw new Error(
        `the cluster already has ${fullName(existing[0])}${more}; nothing was restored. --drop replaces what exists`,
      );
    }
    const zoning = (settings.zones && replay?.zoningWith(manifest, collections)) || manifest;
    const memberships = await planZones(connection, zoning, settings.zone ?? []);
    // Users come first, so that a login that may not restore them is refused before anything is dropped.
    const reply = usersKey && users.length > 0 ? await importUsers(connection, users, usersKey) : undefined;
    for (const name of (reply?.get("kept") ?? []) as string[]) note(`the user ${name} exists and is left as it is`);
    for (const name of (reply?.get("keptRoles") ?? []) as string[])
      note(`the role ${name} exists and is left as it is`);
    for (const saved of isOfZone ? [] : existing) await dropCollection(connection, saved);
    await restoreZones(connection, memberships, ranges);
    const { stored, changes, leftOut } = await restoreCollections(
      connection,
      folder,
      collections,
      replay,
      settings.zones,
    );
    summarize(
      `Restored ${contents(stored)}, and ${counted(Number(reply?.get("n") ?? 0), "user")}${leftOut > 0 ? `; ${leftOut} left out` : ""}.`,
    );
    if (replay !== undefined && changes > 0)
      summarize(`Then applied ${counted(changes, "change")}, up to ${formatInstant(replay.instant)}.`);
    if (leftOut > 0) process.exitCode = 1;
  }).finally(clearProgress);
}
