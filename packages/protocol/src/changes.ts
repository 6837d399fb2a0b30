// What is said about change streams. The protocol is told in router/src/execution/streams/change-stream.ts.
import { BsonDate, Code, type Doc, SherdError } from "@sherd/document";
import { defineTable } from "./catalog.ts";
import { type ClusterTime, TICKS_PER_SECOND } from "./members.ts";
import { defineMethod } from "./method.ts";
import type { QueryContext } from "./reads.ts";
import type { Stamped } from "./shard-definitions.ts";
import type { TransactionId } from "./transactions.ts";

/**
 * A place in the cluster's one order of changes, as upper-case hex that sorts in that order. Clients get it as a resume
 * token's `_data`. It starts as MongoDB's does, with 82 and a timestamp, since tools read the time from there.
 */
export type StreamPosition = string;

/** What tells an event from the others of its time. */
export interface EventOrigin {
  readonly time: ClusterTime;
  /** Only for a commit across shards, whose events stand together in the order of its statements. */
  readonly across?: TransactionId;
  readonly statement: number;
  /** Among the notes of its log entry. */
  readonly ordinal: number;
}

const TIME_DIGITS = 18;
const POSITION =
  /^82[0-9A-F]{8}000[0-9A-F]{5}(FF|(00|01[0-9A-F]{56})(?:[2-7][0-9A-F]){1,64}00[0-9A-F]{8}(01[0-9A-F]{4}|FE)?)$/;

function hex(value: number | bigint, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

export function hexOf(bytes: Buffer): string {
  return bytes.toString("hex").toUpperCase();
}

function timeDigits(time: ClusterTime): string {
  return `82${hex(Math.floor(time / TICKS_PER_SECOND), 8)}${hex(time % TICKS_PER_SECOND, 8)}`;
}

/** `shard` is the `hexOf` the shard's name. */
export function eventPosition({ time, across, statement, ordinal }: EventOrigin, shard: string): StreamPosition {
  const group = across ? `01${hexOf(across.session)}${hex(across.txnNumber, 16)}${hex(statement, 8)}` : "00";
  return `${timeDigits(time)}${group}${shard}00${hex(ordinal, 8)}`;
}

/** After every event up to `time`, and before all others. */
export function positionThrough(time: ClusterTime): StreamPosition {
  return `${timeDigits(time)}FF`;
}

export function fragmentPosition(event: StreamPosition, fragment: number): StreamPosition {
  return `${event}01${hex(fragment, 4)}`;
}

/** That of the `invalidate` which follows an event. */
export function invalidatePosition(event: StreamPosition): StreamPosition {
  return `${event}FE`;
}

export function timeOfPosition(position: StreamPosition): ClusterTime {
  return Number.parseInt(position.slice(2, 10), 16) * TICKS_PER_SECOND + Number.parseInt(position.slice(10, 18), 16);
}

export function wallTimeOf(time: ClusterTime): BsonDate {
  return BsonDate.of(Math.round((time / TICKS_PER_SECOND) * 1000));
}

/** The latest time whose events all lie at or before a position. */
export function timeBehind(position: StreamPosition): ClusterTime {
  return timeOfPosition(position) - (position.startsWith("FF", TIME_DIGITS) ? 0 : 1);
}

export interface ParsedPosition {
  /** The event that it names or is a part of, if any. */
  readonly event?: StreamPosition;
  readonly fragment?: number;
  readonly isInvalidate: boolean;
}

/** For a position that a client has sent. */
export function parsePosition(text: string): ParsedPosition {
  const match = POSITION.exec(text);
  if (match === null)
    throw new SherdError(
      Code.ChangeStreamFatalError,
      "the resume token was not found: it is not one that Sherd has given",
    );
  const [, rest, , suffix = ""] = match;
  return {
    event: rest === "FF" ? undefined : text.slice(0, text.length - suffix.length),
    fragment: suffix.startsWith("01") ? Number.parseInt(suffix.slice(2), 16) : undefined,
    isInvalidate: suffix === "FE",
  };
}

/** No stream shows their changes. */
export const INTERNAL_DATABASES: readonly string[] = ["admin", "config", "local"];

/** What a stream watches, and the form of its events. With no database it watches the cluster. */
export interface Watch {
  readonly database?: string;
  readonly collection?: string;
  readonly isExpanded: boolean;
  /** "always" is Sherd's own: the document as the change left it, also where the collection has not asked for images. */
  readonly fullDocument: "default" | "updateLookup" | "whenAvailable" | "required" | "always";
  readonly fullDocumentBeforeChange: "off" | "whenAvailable" | "required";
}

export interface ChangesRequest {
  /** The same in all requests of one stream, and in no others. A request that stands alone has none. */
  readonly streamId?: string;
  readonly watch: Watch;
  /** Each turns one event into at most one. */
  readonly stages: readonly Doc[];
  readonly context: QueryContext;
  readonly after: StreamPosition;
  /** The shard makes this time final, and answers once it has passed it. With 0 it waits for an event. */
  readonly reach: ClusterTime;
  readonly waitMs: number;
}

export interface ShardEvent {
  readonly position: StreamPosition;
  /** What the stages made of it. None if they dropped it. */
  readonly document?: Doc;
  /** Its document now lies elsewhere. The router must look that up, and then run the stages. */
  readonly needsLookup?: boolean;
  /** What the stream watches is gone after this event. */
  readonly endsStream?: boolean;
}

export interface ChangesReply {
  /** In order. */
  readonly events: readonly ShardEvent[];
  /** The shard has no other event up to here, and never will. */
  readonly through: StreamPosition;
  /** Changes with each order of the coordinator. The cluster may then have a new shard. */
  readonly lastOrder: string;
}

/** Any member answers. It fails with `SnapshotTooOld` if its history does not reach back. */
export const READ_CHANGES = defineMethod<ChangesRequest, ChangesReply>("readChanges");

/** The shard's history has no event after this time. */
export const LAST_CHANGE_TIME = defineMethod<null, ClusterTime>("lastChangeTime");

export interface Announcement {
  /** A repeat of it has no effect. */
  readonly id: string;
  /** Events about definitions, without their tokens and times. With none, it only moves the shard's clock. */
  readonly events: readonly Doc[];
  readonly afterTime: ClusterTime;
}

/** Enters events into the shard's history, later than `afterTime`. It gives a time that is no earlier than theirs. */
export const ANNOUNCE = defineMethod<Stamped<Announcement>, ClusterTime>("announce");

/** The time of the latest announcement, in the row `ANNOUNCED_ROW`. The next must be later, whichever shard takes it. */
export const ANNOUNCED = defineTable<ClusterTime>("announced");
export const ANNOUNCED_ROW = "time";

/** By name. A stream that is behind `lastChangeTime` must read the shard although it has left the cluster. */
export const REMOVED_SHARDS = defineTable<{
  readonly addresses: readonly string[];
  readonly lastChangeTime: ClusterTime;
}>("removedShard");
