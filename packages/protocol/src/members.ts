import { Timestamp } from "@sherd/document";
import { defineMethod } from "./method.ts";

/** A reading of the hybrid logical clock: Unix seconds × 2^20, plus a counter that starts from the fraction of the second. */
export type ClusterTime = number;

export const TICKS_PER_SECOND = 2 ** 20;

export function clusterTimeAt(unixMs: number): ClusterTime {
  return Math.floor(unixMs / 1000) * TICKS_PER_SECOND + Math.floor(((unixMs % 1000) * TICKS_PER_SECOND) / 1000);
}

export function toTimestamp(time: ClusterTime): Timestamp {
  return new Timestamp(Math.floor(time / TICKS_PER_SECOND), time % TICKS_PER_SECOND);
}

export function fromTimestamp({ seconds, increment }: Timestamp): ClusterTime {
  return seconds * TICKS_PER_SECOND + Math.min(increment, TICKS_PER_SECOND - 1);
}

export type Tags = Readonly<Record<string, string>>;

export interface Member {
  readonly address: string;
  /** The highest takes over as primary; 0 never stays primary. */
  readonly priority: number;
  readonly tags: Tags;
}

export interface MemberStatus extends Member {
  readonly set: string;
  readonly pid: number;
  /** `recovering` serves no reads: it is joining, restoring a snapshot or has failed. */
  readonly state: "primary" | "secondary" | "recovering";
  readonly term: number;
  readonly appliedIndex: number;
  readonly appliedTime: ClusterTime;
  /** At most how far behind the primary this member's data is. */
  readonly stalenessMs: number;
  /** The set as this member knows it. */
  readonly members: readonly Member[];
  /** As in its membership, if it has one. */
  readonly setId?: string;
  readonly formerIds?: readonly string[];
}

/** Every member of a shard or of the config service answers this at once, with or without a majority. */
export const MEMBER_STATUS = defineMethod<null, MemberStatus>("memberStatus");

export type ReadMode = "primary" | "primaryPreferred" | "secondary" | "secondaryPreferred" | "nearest";

export interface ReadPreference {
  readonly mode: ReadMode;
  /** The first set that some member matches is used. None means any member. */
  readonly tagSets: readonly Tags[];
  readonly maxStalenessSeconds?: number;
}

export const PRIMARY: ReadPreference = { mode: "primary", tagSets: [] };

/** The primary or, while there is none, any member that answers. */
export const ANY_MEMBER: ReadPreference = { mode: "primaryPreferred", tagSets: [] };

/** The name of the config service's set, which no shard can have. */
export const CONFIG_SET = "config";

/** Has a member read its key file and certificates again. If they are not valid it fails, and keeps the old ones. */
export const RELOAD_SECRETS = defineMethod<null, null>("reloadSecrets");
