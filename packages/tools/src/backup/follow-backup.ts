// Appends the cluster's changes to a backup. Each event has its document as the change left it, so replaying them gives
// the same whether or not the backup had already seen the change.
import { Code, Doc, SherdError } from "@sherd/document";
import { clusterTimeAt, fromTimestamp, positionThrough, timeBehind, toTimestamp } from "@sherd/protocol";
import { fullName } from "../server/collection-metadata.ts";
import type { ToolConnection } from "../server/connection.ts";
import { Outage, retrying } from "../server/outage.ts";
import { listDefinitions } from "./catalog.ts";
import { ChangeLogWriter, readChangeLog } from "./change-log.ts";
import { changesKey, KEY_CHANGE_FIELDS, withZoning } from "./key-changes.ts";
import type { Continuation } from "./manifest.ts";

const WAIT_MS = 250;
/** How often the log records that it is complete, although nothing has changed. */
const IDLE_MARK_MS = 10_000;
const KEPT_FIELDS = Doc.of({
  operationType: 1,
  ns: 1,
  to: 1,
  documentKey: 1,
  fullDocument: 1,
  clusterTime: 1,
  operationDescription: KEY_CHANGE_FIELDS,
});

export function nameOf(namespace: unknown): string {
  return `${(namespace as Doc).get("db")}.${(namespace as Doc).get("coll")}`;
}

export function startOf({ after }: Continuation): string {
  return positionThrough(fromTimestamp(after));
}

function positionOf(cursor: Doc): string {
  return (cursor.get("postBatchResumeToken") as Doc).get("_data") as string;
}

export class BackupFollower {
  /** Every write that was acknowledged by this cluster time is in the log. */
  completeAt = 0;
  readonly #connection: ToolConnection;
  readonly #database: string | undefined;
  readonly #log: ChangeLogWriter;
  #position: string;
  #cursorId = 0n;
  #markedAtMs = Date.now();

  private constructor(connection: ToolConnection, folder: string, continuation: Continuation) {
    this.#connection = connection;
    this.#database = continuation.database;
    this.#log = new ChangeLogWriter(folder);
    this.#position = startOf(continuation);
  }

  /** It goes on where the folder's log ends. */
  static async open(connection: ToolConnection, folder: string, continuation: Continuation): Promise<BackupFollower> {
    const follower = new BackupFollower(connection, folder, continuation);
    for await (const { through, completeAt } of readChangeLog(folder, follower.#position))
      [follower.#position, follower.completeAt] = [through, fromTimestamp(completeAt)];
    return follower;
  }

  /** Appends the next events, if some come within a moment. */
  async step(): Promise<void> {
    const { events, through } = await this.#read();
    if (events.length > 0) await this.#append(await this.#withDefinitions(events), through);
    else if (Date.now() > this.#markedAtMs + IDLE_MARK_MS) await this.catchUp();
  }

  /** Appends every write that the cluster has acknowledged so far. */
  async catchUp(): Promise<void> {
    const askedAt = clusterTimeAt(Date.now());
    const cursor = await retrying(() => this.#openStream(undefined));
    const barrier = positionOf(cursor);
    await this.#kill(cursor.get("id") as bigint);
    for (let isPast = false; !isPast; ) {
      const { events, through } = await this.#read();
      isPast = through >= barrier;
      // An idle cluster's time stands still, so the log is complete up to the time of the question.
      if (events.length > 0 || isPast)
        await this.#append(await this.#withDefinitions(events), through, isPast ? askedAt : 0);
    }
  }

  async close(): Promise<void> {
    await this.#log.close();
    await this.#kill(this.#cursorId);
  }

  async #append(events: Doc[], through: string, askedAt = 0): Promise<void> {
    const completeAt = Math.max(this.completeAt, timeBehind(through), askedAt);
    await this.#log.append({ after: this.#position, through, completeAt: toTimestamp(completeAt), events });
    [this.#position, this.completeAt, this.#markedAtMs] = [through, completeAt, Date.now()];
  }

  /** An event that changes a collection's definition gets the whole of it, as it is when the event is read. */
  async #withDefinitions(events: readonly Doc[]): Promise<Doc[]> {
    const subjectOf = (event: Doc): Doc | undefined =>
      event.has("documentKey") || (event.get("operationType") as string).match(/^drop(Database)?$/)
        ? undefined
        : ((event.get("to") ?? event.get("ns")) as Doc | undefined);
    const definitions = new Map<string, Doc>();
    for (const database of new Set(
      events.flatMap((event) => (subjectOf(event)?.get("db") as string | undefined) ?? []),
    )) {
      for (const each of (await listDefinitions(this.#connection, database)).values())
        definitions.set(
          fullName(each),
          Doc.of({ options: each.options, indexes: [...each.indexes], sharding: each.sharding }),
        );
    }
    const completed: Doc[] = [];
    for (const event of events) {
      const subject = subjectOf(event);
      const defined = subject ? event.with("definition", definitions.get(nameOf(subject))) : event;
      const namespace = subject && { database: subject.get("db") as string, collection: subject.get("coll") as string };
      completed.push(namespace && changesKey(event) ? await withZoning(this.#connection, defined, namespace) : defined);
    }
    return completed;
  }

  async #read(): Promise<{ events: Doc[]; through: string }> {
    for (const outage = new Outage(); ; ) {
      try {
        if (this.#cursorId === 0n) this.#cursorId = (await this.#openStream(this.#position)).get("id") as bigint;
        const more = Doc.of({ getMore: this.#cursorId, collection: "$cmd.aggregate", maxTimeMS: WAIT_MS });
        const cursor = (await this.#connection.command("admin", more)).get("cursor") as Doc;
        return { events: cursor.get("nextBatch") as Doc[], through: positionOf(cursor) };
      } catch (error) {
        this.#cursorId = 0n;
        if (error instanceof SherdError && error.code === Code.ChangeStreamHistoryLost)
          throw new SherdError(
            error.code,
            "the cluster no longer has the changes that this backup lacks; take a new one",
          );
        await outage.sitOut(error);
      }
    }
  }

  /** The stream is the cluster's even for one database, whose own would end if the database were dropped. */
  async #openStream(position: string | undefined): Promise<Doc> {
    const resumeAfter = position && Doc.of({ _data: position });
    const db = this.#database;
    const pipeline = [
      Doc.of({
        $changeStream: Doc.of({
          allChangesForCluster: true,
          showExpandedEvents: true,
          fullDocument: "always",
          resumeAfter,
        }),
      }),
      ...(db === undefined
        ? []
        : [Doc.of({ $match: Doc.of({ $or: [Doc.of({ "ns.db": db }), Doc.of({ "to.db": db })] }) })]),
      Doc.of({ $project: KEPT_FIELDS }),
    ];
    const command = Doc.of({ aggregate: 1, pipeline, cursor: Doc.of({ batchSize: 0 }) });
    return (await this.#connection.command("admin", command)).get("cursor") as Doc;
  }

  async #kill(id: bigint): Promise<void> {
    if (id !== 0n)
      await retrying(() => this.#connection.command("admin", Doc.of({ killCursors: "$cmd.aggregate", cursors: [id] })));
  }
}
