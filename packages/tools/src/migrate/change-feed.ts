// The source's change stream, cut down to which documents and collections have changed.
import { setTimeout as sleep } from "node:timers/promises";
import { Code, compare, Doc, SherdError, type Timestamp } from "@sherd/document";
import { Outage, retrying } from "../server/outage.ts";
import type { Source } from "./source.ts";

export const BATCH_EVENTS = 5000;
const WAIT_MS = 250;
const MAJORITY_WAIT_MS = 60_000;
/** MongoDB 6.0, which added the events of indexes, views and options. */
const EXPANDED_EVENTS_WIRE_VERSION = 17;
const KEPT_FIELDS = Doc.of({ operationType: 1, ns: 1, to: 1, "documentKey._id": 1, clusterTime: 1 });

/** A moment of the source. Every write that was acknowledged before it has been read once `isPast` it. */
export type Barrier = { isPast(): boolean };

export class ChangeFeed {
  /** Every event up to here has been given out. */
  token: Doc | undefined;
  readonly #source: Source;
  #cursorId = 0n;
  /** How many reads have found no event. */
  #emptyReads = 0;

  /** With no token, it starts at the present. */
  constructor(source: Source, token: Doc | undefined) {
    this.#source = source;
    this.token = token;
  }

  /** The present, as a resume token. Reads of the source see everything before it from now on. */
  static async present(source: Source): Promise<Doc> {
    const feed = new ChangeFeed(source, undefined);
    const reply = await retrying(() => feed.#open());
    await feed.close();
    source.time = reply.get("operationTime") as Timestamp | undefined;
    return (reply.get("cursor") as Doc).get("postBatchResumeToken") as Doc;
  }

  /** The next events, or none after a short wait. It sits out a failover. */
  async read(): Promise<Doc[]> {
    for (const outage = new Outage(); ; ) {
      try {
        if (this.#cursorId === 0n) await this.#open();
        const more = Doc.of({
          getMore: this.#cursorId,
          collection: "$cmd.aggregate",
          batchSize: BATCH_EVENTS,
          maxTimeMS: WAIT_MS,
        });
        const cursor = (await this.#source.connection.command("admin", more)).get("cursor") as Doc;
        const events = cursor.get("nextBatch") as Doc[];
        this.token = (cursor.get("postBatchResumeToken") as Doc).detach();
        if (events.length === 0) this.#emptyReads++;
        else this.#observe(events[events.length - 1].get("clusterTime") as Timestamp);
        return events;
      } catch (error) {
        this.#cursorId = 0n;
        if (error instanceof SherdError && error.code === Code.ChangeStreamHistoryLost)
          throw new Error(
            "the source no longer has the changes since the last run; enlarge its oplog, and start again with --drop",
          );
        await outage.sitOut(error);
      }
    }
  }

  async barrier(): Promise<Barrier> {
    const source = this.#source;
    // Opening a stream makes a router hear from every shard, so the second is later than writes through other routers.
    if (source.deployment.kind === "sharded") await ChangeFeed.present(source);
    const position = (await ChangeFeed.present(source)).get("_data") as string;
    // An idle set's stream moves on only every ten seconds, but an empty read shows that all committed events are out.
    const emptyReads = source.deployment.kind === "set" && (await this.#awaitMajority()) ? this.#emptyReads : Infinity;
    return { isPast: () => (this.token?.get("_data") as string) >= position || this.#emptyReads > emptyReads };
  }

  async close(): Promise<void> {
    const cursors = [this.#cursorId];
    this.#cursorId = 0n;
    if (cursors[0] !== 0n)
      await retrying(() =>
        this.#source.connection.command("admin", Doc.of({ killCursors: "$cmd.aggregate", cursors })),
      );
  }

  #observe(time: Timestamp): void {
    if (this.#source.time === undefined || compare(time, this.#source.time) > 0) this.#source.time = time;
  }

  #hello(): Promise<Doc> {
    return retrying(() => this.#source.connection.command("admin", Doc.of({ hello: 1 })));
  }

  /** Whether a majority of the set has come to have all that its primary had. */
  async #awaitMajority(): Promise<boolean> {
    const timeOf = async (name: string) => (((await this.#hello()).get("lastWrite") as Doc).get(name) as Doc).get("ts");
    const written = await timeOf("opTime");
    for (const giveUpAt = Date.now() + MAJORITY_WAIT_MS; Date.now() < giveUpAt; await sleep(WAIT_MS))
      if (compare(await timeOf("majorityOpTime"), written) >= 0) return true;
    return false;
  }

  async #open(): Promise<Doc> {
    const { connection, databases } = this.#source;
    const showExpandedEvents =
      Number((await this.#hello()).get("maxWireVersion")) >= EXPANDED_EVENTS_WIRE_VERSION || undefined;
    const chosen = databases && Doc.of({ $in: [...databases] });
    const pipeline = [
      Doc.of({ $changeStream: Doc.of({ allChangesForCluster: true, showExpandedEvents, resumeAfter: this.token }) }),
      ...(chosen
        ? [Doc.of({ $match: Doc.of({ $or: [Doc.of({ "ns.db": chosen }), Doc.of({ "to.db": chosen })] }) })]
        : []),
      Doc.of({ $project: KEPT_FIELDS }),
    ];
    const reply = await connection.command(
      "admin",
      Doc.of({ aggregate: 1, pipeline, cursor: Doc.of({ batchSize: 0 }) }),
    );
    this.#cursorId = (reply.get("cursor") as Doc).get("id") as bigint;
    return reply;
  }
}
