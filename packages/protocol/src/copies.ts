// The messages that copy live documents from donor shards to recipients, for a migration or under a new shard key.
// config/src/sharding/live-copy.ts tells the whole protocol.
import { Code, type Key, SherdError } from "@sherd/document";
import type { CollectionDefinition } from "./collection.ts";
import type { KeyRange } from "./key-range.ts";
import type { ClusterTime } from "./members.ts";
import { defineMethod } from "./method.ts";
import type { CollectionRange, Size } from "./ranges.ts";
import type { Stamped } from "./shard-definitions.ts";

/** One try at a copy. It lives in the memory of its shards' primaries, and the next one goes on from a checkpoint. */
export interface CopyAttempt {
  readonly attemptId: string;
  /** For a donor the id that is read, and for a recipient the one that is written. */
  readonly collectionId: number;
}

/** What ends an attempt that another can follow. */
export function copyInterrupted(why = "a restart, a failover or a timeout"): SherdError {
  return new SherdError(Code.Interrupted, `the copy was interrupted by ${why}`);
}

/** Whether a node or the network has failed, and not the copy itself. */
export function endsOnlyAttempt({ code }: SherdError): boolean {
  return PASSING_CODES.includes(code);
}

const PASSING_CODES: readonly number[] = [
  Code.Interrupted,
  Code.InterruptedAtShutdown,
  Code.InterruptedDueToReplStateChange,
  Code.ShutdownInProgress,
  Code.PrimarySteppedDown,
  Code.NotWritablePrimary,
  Code.NotPrimaryNoSecondaryOk,
  Code.NotPrimaryOrSecondary,
  Code.FailedToSatisfyReadPreference,
  Code.HostUnreachable,
  Code.NetworkTimeout,
  Code.SocketException,
  Code.ExceededTimeLimit,
  Code.MaxTimeMSExpired,
  Code.LockTimeout,
  Code.TemporarilyUnavailable,
];

/** The copies get another collection id, and other keys. */
export interface Rekeying {
  readonly from: CollectionDefinition;
  readonly to: CollectionDefinition;
}

export interface RecipientOrder extends CopyAttempt {
  /** The chunks that it will own, ascending. */
  readonly ranges: readonly KeyRange[];
  readonly rekeying?: Rekeying | undefined;
}
/** Gives the address of the member that takes the parcels, or null while it still deletes orphans in the ranges. */
export const PREPARE_RECIPIENT = defineMethod<Stamped<RecipientOrder>, string | null>("prepareRecipient");

/** How far a donor has come. */
export interface CopyPosition {
  /** The stored key at which the scan goes on. None once it has ended. */
  readonly next?: Buffer | undefined;
  /** The changes in the log entries up to this time have been sent. */
  readonly time: ClusterTime;
}

export interface DonorOrder extends CopyAttempt, KeyRange {
  /** The donor's name. It copies what it owns within the range. */
  readonly donor: string;
  /** Ascending: each takes the new keys from its `min` on. */
  readonly recipients: readonly { readonly min: Key; readonly address: string }[];
  /** The definition of the copies, if they are re-keyed. */
  readonly to?: CollectionDefinition | undefined;
  readonly position?: CopyPosition | undefined;
}
/**
 * The donor starts to note changes. It gives the address of the one member that knows of them. It fails with `SnapshotTooOld` if its
 * history does not give the changes since `position`.
 */
export const PREPARE_DONOR = defineMethod<Stamped<DonorOrder>, string>("prepareDonor");

/** `ready`: few changes are left and no multi-document write runs. `frozen`: there is nothing more, and will not be. */
export type CopyStage = "cloning" | "catchingUp" | "ready" | "frozen";

/** From `drain` on, new writes of many documents and commits across shards are kept out. `freeze` stops all writes. */
export type CopyGoal = "clone" | "drain" | "freeze";

export interface DonorProgress extends Size {
  readonly stage: CopyStage;
  readonly position: CopyPosition;
}
/** The donor sends for a short while, or with `freeze` to the end. It answers once its recipients have stored it all. */
export const SEND_COPIES = defineMethod<CopyAttempt & { readonly goal: CopyGoal }, DonorProgress>("sendCopies");

/** The lists are packed records under the copies' keys, and apply in this order. */
export interface Parcel extends CopyAttempt {
  readonly donor: string;
  /** Counts the parcels from this donor to this recipient in the attempt. */
  readonly sequence: number;
  /** Documents that the scan has found. */
  readonly scanned: Buffer;
  /** Copies that must go. The value is the key that the original had. */
  readonly removed: Buffer;
  readonly changed: Buffer;
  readonly retryRecords: Buffer;
  /** The answer waits until this parcel is stored. Otherwise it waits only for the one before. */
  readonly isLast: boolean;
}
export const STORE_COPIES = defineMethod<Parcel, null>("storeCopies");

export interface RecipientProgress extends Size {
  /** Set while two originals claim one new key: what identifies them. */
  readonly clash?: string | undefined;
}
export const COUNT_COPIES = defineMethod<CopyAttempt, RecipientProgress>("countCopies");

export interface CopyOutcome extends CollectionRange {
  readonly committed: boolean;
  /** For a donor whose documents were re-keyed: their new collection id. */
  readonly successorId?: number | undefined;
}
/** The donor gives the range up, or thaws it. It answers with the time at which that was done. */
export const SETTLE_DONOR = defineMethod<Stamped<CopyOutcome>, ClusterTime>("settleDonor");

/** The recipient owns what it has got within the range, with writes stamped after `donorTime`, or deletes it. */
export const SETTLE_RECIPIENT = defineMethod<Stamped<CopyOutcome & { readonly donorTime: ClusterTime }>, void>(
  "settleRecipient",
);
