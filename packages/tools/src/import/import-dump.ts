// Loads every collection of a mongodump folder or archive.
import { Code, Doc, describe, SherdError } from "@sherd/document";
import type { Dump, DumpedCollection, DumpPart } from "../dump/dump.ts";
import { type Accounts, addAccounts } from "../server/accounts.ts";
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
const NO_METADATA: Metadata = { options: Doc.EMPTY, indexes: [] };

/** The dump of one database has its accounts in `$admin.system.users`. */
function accountKind({ database, collection }: Namespace): keyof Accounts | undefined {
  const name = collection.startsWith("$admin.") ? collection.slice(1) : `${database}.${collection}`;
  return /^admin\.system\.(users|roles)$/.exec(name)?.[1] as keyof Accounts | undefined;
}

/** Accounts name the databases that they belong to and may use, so they do not follow one to a new name. */
async function readAccounts(records: DumpPart["records"], owner: Namespace, { db }: DumpChoice): Promise<Doc[]> {
  const accounts: Doc[] = [];
  for await (const some of records) {
    for (const record of some) {
      if ("problem" in record) reportLoss(`${fullName(owner)}, document ${record.position}: ${record.problem}`);
      else if (db === undefined || record.document.get("db") === db) accounts.push(record.document);
      else reportLoss(`${describe(record.document.get("_id") ?? null)} is left out: it is no account of ${db}`);
    }
  }
  return accounts;
}

/** `--db` picks a database of the dump, or else gives the only one a new name. */
function chooseCollections(dump: Dump, { db, collection }: DumpChoice): DumpedCollection[] {
  const own = dump.collections.filter(
    (each) =>
      !SERVER_COLLECTION.test(each.collection) && (dump.isOneDatabase || !SERVER_DATABASES.includes(each.database)),
  );
  const databases = [...new Set(own.filter((each) => !accountKind(each)).map(({ database }) => database))];
  const source = db !== undefined && databases.length === 1 ? databases[0] : db;
  if (source !== undefined && !own.some(({ database }) => database === source))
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
  const chosen = chooseCollections(dump, choice);
  const accounts = { users: [] as Doc[], roles: [] as Doc[] };
  for (const dumped of chosen.filter((each) => accountKind(each) === undefined)) {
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
      const kind = chosen.includes(owner) ? accountKind(owner) : undefined;
      if (kind !== undefined) accounts[kind].push(...(await readAccounts(records, owner, choice)));
      const target = targets.get(owner);
      if (target === undefined || owner.metadata?.options.has("viewOn")) continue;
      current = fullName(target);
      await loader.load(target, records, owner.metadata?.options.has("capped"));
    }
  } finally {
    clearInterval(ticker);
    summarize(storedLine(loader, counted(targets.size, "collection")));
  }
  for (const target of targets.values()) await complete(connection, target, target.metadata);
  const refusal = await addAccounts(connection, accounts);
  if (refusal !== undefined) reportLoss(`users or roles are left out: ${refusal}`);
  if (unapplied > 0) reportLoss(`the dump's oplog is left out, with ${counted(unapplied, "write")} made while it ran`);
  if (loader.leftOut > 0) process.exitCode = 1;
}
