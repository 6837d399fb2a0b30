// Loads every collection of a mongodump folder or archive.
import { Code, Doc, SherdError } from "@sherd/document";
import type { Dump, DumpedCollection } from "../dump/dump.ts";
import { fullName, type Metadata } from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import { Loader } from "../server/loader.ts";
import { isPassing } from "../server/outage.ts";
import { counted, note, showProgress, summarize } from "../terminal/terminal.ts";
import { complete, dropForImport, prepare, reportLeftOut, reportLoss, storedLine } from "./collection-import.ts";

export interface DumpChoice {
  readonly db?: string;
  readonly collection?: string;
  readonly drop?: boolean;
}

interface Prepared extends Namespace {
  readonly metadata: Metadata;
}

const SERVER_DATABASES = ["", "config", "local"];
/** What a server keeps for itself. Indexes and views come from the metadata. */
const SERVER_COLLECTION = /^(\$admin\.)?system\.(indexes|namespaces|views|profile|version|keys|sessions|buckets\..*)$/s;
const ACCOUNT_COLLECTION = /^(\$admin\.)?system\.(users|roles)$/;
const NO_METADATA: Metadata = { options: Doc.EMPTY, indexes: [] };

/** `--db` picks a database of the dump, or else gives the only one a new name. */
function chooseCollections(dump: Dump, { db, collection }: DumpChoice): DumpedCollection[] {
  const own = dump.collections.filter(
    (each) =>
      !SERVER_COLLECTION.test(each.collection) && (dump.isOneDatabase || !SERVER_DATABASES.includes(each.database)),
  );
  const databases = [...new Set(own.map(({ database }) => database))];
  const source = databases.length > 1 ? db : undefined;
  if (source !== undefined && !databases.includes(source))
    throw new Error(`--db names ${source}, but the dump has the databases ${databases.join(", ")}`);
  const chosen = own.filter(
    (each) => (source ?? each.database) === each.database && (collection ?? each.collection) === each.collection,
  );
  if (collection !== undefined && chosen.length === 0) throw new Error(`the dump has no collection ${collection}`);
  return chosen;
}

/** Gives nothing if the collection cannot be taken, and says why. */
async function prepareOne(
  connection: ToolConnection,
  { database, collection, metadata }: DumpedCollection,
  { db = database, drop }: DumpChoice,
): Promise<Prepared | undefined> {
  const target = { database: db, collection };
  const leaveOut = (reason: string): undefined => void reportLoss(`${fullName(target)} is left out: ${reason}`);
  if (ACCOUNT_COLLECTION.test(collection)) return leaveOut("mongorestore brings users and roles in");
  if (metadata?.options.has("timeseries"))
    return leaveOut("a dump holds a time series in MongoDB's own compression; move it with sherd export");
  if (metadata === undefined) note(`the dump has no metadata for ${fullName(target)}, so no index of it is made`);
  try {
    if (drop) await dropForImport(connection, target, metadata);
    return { ...target, metadata: await prepare(connection, target, metadata ?? NO_METADATA) };
  } catch (error) {
    if (!(error instanceof SherdError) || isPassing(error.code) || error.code === Code.Unauthorized) throw error;
    return leaveOut(error.message);
  }
}

export async function importDump(connection: ToolConnection, dump: Dump, choice: DumpChoice): Promise<void> {
  const targets = new Map<DumpedCollection, Prepared>();
  for (const dumped of chooseCollections(dump, choice)) {
    const prepared = await prepareOne(connection, dumped, choice);
    if (prepared !== undefined) targets.set(dumped, prepared);
  }
  let current = "";
  let unapplied = 0;
  const loader: Loader = new Loader(connection, (position, problem) =>
    reportLeftOut(loader, `${current}, document ${position}: ${problem}`),
  );
  const ticker = setInterval(() => showProgress(`${current}: ${counted(loader.stored, "document")} stored`), 50);
  try {
    for await (const { owner, records } of dump.parts()) {
      if (owner.database === "")
        for await (const some of records)
          unapplied += some.filter((record) => "problem" in record || record.document.get("op") !== "n").length;
      const target = targets.get(owner);
      if (target === undefined || owner.metadata?.options.has("viewOn")) continue;
      current = fullName(target);
      await loader.load(target, records);
    }
  } finally {
    clearInterval(ticker);
    summarize(storedLine(loader, counted(targets.size, "collection")));
  }
  for (const target of targets.values()) await complete(connection, target, target.metadata);
  if (unapplied > 0) reportLoss(`the dump's oplog is left out, with ${counted(unapplied, "write")} made while it ran`);
  if (loader.leftOut > 0) process.exitCode = 1;
}
