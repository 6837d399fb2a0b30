// Instants of a cluster: naming one, and reading at it.
import { Code, compare, Doc, describe, hasCode, SherdError, type Timestamp } from "@sherd/document";
import { clusterTimeAt, TICKS_PER_SECOND, toTimestamp } from "@sherd/protocol";
import { parseDate } from "../csv/dates.ts";
import { ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import type { Definition } from "./manifest.ts";

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const WITH_OFFSET = /^\d{4}-\d\d-\d\d[T ].*(Z|[+-]\d\d(:?\d\d)?)$/i;

/** ISO 8601 with an offset, or a span before now such as `1h30m`. The instant includes the whole of its millisecond. */
export function parseInstant(text: string, nowMs: number = Date.now()): Timestamp {
  const spans = /^(\d+[smhd])+$/.test(text) ? [...text.matchAll(/(\d+)(\D)/g)] : undefined;
  const agoMs = spans?.reduce((sum, [, count, unit]) => sum + Number(count) * UNIT_MS[unit], 0);
  const ms = agoMs !== undefined ? nowMs - agoMs : WITH_OFFSET.test(text) ? parseDate(text, "dmy") : undefined;
  if (ms === undefined || ms < 1000)
    throw new Error(
      `--at takes a time with its offset, such as 2024-05-01T14:30:00+02:00, or a span such as 10m, not ${describe(text)}`,
    );
  if (ms > nowMs) throw new Error(`${text} has not come yet`);
  return toTimestamp(clusterTimeAt(ms + 1) - 1);
}

export function formatInstant({ seconds, increment }: Timestamp): string {
  return new Date(seconds * 1000 + Math.floor((increment * 1000) / TICKS_PER_SECOND)).toISOString();
}

export function snapshotAt(atClusterTime: Timestamp | undefined): Doc {
  return Doc.of({ level: "snapshot", atClusterTime });
}

export function isSnapshotLost(error: unknown): error is SherdError {
  return hasCode(error, Code.SnapshotTooOld, Code.SnapshotUnavailable);
}

/** Makes the loss of a snapshot look like a failover, after which a read is sent again and a scan goes on. */
function asPassing(error: unknown): never {
  throw isSnapshotLost(error) ? new SherdError(Code.CursorKilled, error.message) : error;
}

/** Reads collections at one instant for as long as the cluster can show it, and as they are from then on. */
export class Snapshot {
  readonly time: Timestamp;
  /** Why some documents were read later than `time`, if any were. */
  lostBecause: string | undefined;
  /** Its finds that name a read concern are made at the instant instead. */
  readonly connection: ToolConnection;

  private constructor(live: ToolConnection, time: Timestamp) {
    this.time = time;
    const send = async (database: string, command: Doc, session?: number): Promise<Doc> => {
      const isPinned = this.lostBecause === undefined && command.has("readConcern");
      try {
        return await live.command(
          database,
          isPinned ? command.with("readConcern", snapshotAt(time)) : command,
          session,
        );
      } catch (error) {
        if (isSnapshotLost(error)) this.lostBecause ??= error.message;
        return asPassing(error);
      }
    };
    this.connection = new ToolConnection(send, live.close);
  }

  /** An instant after every write to these collections that has been acknowledged, through whichever router. */
  static async take(connection: ToolConnection, definitions: Iterable<Definition>): Promise<Snapshot> {
    let time = toTimestamp(1);
    const stored = [...definitions].filter(({ options }) => !options.has("viewOn"));
    // With no collection, any read gives the time.
    for (const { database, collection } of [...stored, { database: "config", collection: "version" }].slice(
      0,
      stored.length || 1,
    )) {
      const find = Doc.of({
        find: collection,
        limit: 1,
        projection: Doc.of({ _id: 1 }),
        readConcern: snapshotAt(undefined),
      });
      const reply = await retrying(() => connection.command(database, find).catch(asPassing));
      const read = (reply.get("cursor") as Doc).get("atClusterTime") as Timestamp;
      if (compare(read, time) > 0) time = read;
    }
    return new Snapshot(connection, time);
  }
}
