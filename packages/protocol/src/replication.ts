import type { ClusterTime, Member, MemberStatus, Tags } from "./members.ts";
import { defineMethod } from "./method.ts";

/** A member as its set records it. */
export interface Seat extends Member {
  /** The operator wants this member to copy the data and never vote. */
  readonly learner: boolean;
  /**
   * The data folder that holds this seat's vote, or null while none does. A wiped member comes back with another
   * folder id, so it cannot answer for promises that it has forgotten.
   */
  readonly voterId: string | null;
  /** The newest protocol version that the member last said it speaks. Left out, the oldest that can join the set. */
  readonly protocol?: number;
}

export interface Membership {
  /** Chosen when the set is founded, so that two sets of one name never mix their logs. */
  readonly setId: string;
  readonly seats: readonly Seat[];
  /** The ids that the set had before each forced recovery. Members that still have one of them must not serve. */
  readonly formerIds?: readonly string[];
}

/** The numbers are stored in log files. */
export const EntryKind = { Data: 0, Membership: 1, Clock: 2, Hash: 3, NotedData: 4 } as const;
export type EntryKind = (typeof EntryKind)[keyof typeof EntryKind];

/** The protocol version that brought each kind. A set writes a kind only once all its members speak that version. */
export const ENTRY_KIND_SINCE: Readonly<Record<EntryKind, number>> = {
  [EntryKind.Data]: 1,
  [EntryKind.Membership]: 1,
  [EntryKind.Clock]: 1,
  [EntryKind.Hash]: 1,
  [EntryKind.NotedData]: 2,
};

export interface LogEntry {
  readonly index: number;
  readonly term: number;
  readonly time: ClusterTime;
  readonly kind: EntryKind;
  readonly data: Buffer;
}

/**
 * The store records of a `Data` or `NotedData` entry. In the latter they are followed by notes, which never reach the
 * store, and then by the length of the records as a uint32.
 */
export function recordsOfEntry({ kind, data }: Pick<LogEntry, "kind" | "data">): Buffer {
  return kind === EntryKind.NotedData ? data.subarray(0, data.readUInt32LE(data.length - 4)) : data;
}

/** The last entry that a state machine has applied, and the membership as of that entry. */
export interface AppliedPosition {
  readonly index: number;
  readonly term: number;
  readonly time: ClusterTime;
  readonly membership: Membership | null;
}

export interface VoteRequest {
  readonly type: "vote";
  /** A pre-vote asks about the term after the sender's, and changes nothing. */
  readonly preVote: boolean;
  /** The leader asked for this election, so having heard from it is no reason to refuse. */
  readonly transfer: boolean;
  readonly lastIndex: number;
  readonly lastTerm: number;
}

export interface VoteReply {
  readonly type: "voteReply";
  readonly preVote: boolean;
  readonly granted: boolean;
}

export interface AppendRequest {
  readonly type: "append";
  readonly previousIndex: number;
  readonly previousTerm: number;
  readonly entries: readonly LogEntry[];
  readonly commitIndex: number;
  /** Rises with every heartbeat. A reply that echoes it was sent after that heartbeat. */
  readonly round: number;
  /** The leader's log starts after `previousIndex`: a follower that does not match there needs a snapshot. */
  readonly atLogStart: boolean;
  /** Every member has the entries up to here. */
  readonly sharedIndex: number;
  /** A write concern waits until members have applied this entry, so they say at once when they have. */
  readonly awaitedIndex: number;
}

export interface AppendReply {
  readonly type: "appendReply";
  readonly round: number;
  /** The `previousIndex` that did not match, or null if the request was accepted. */
  readonly rejectedIndex: number | null;
  /** Accepted: the logs agree up to here. Rejected: they agree at most up to here. */
  readonly agreedIndex: number;
  /** How much of the agreed part is on the follower's disk. */
  readonly durableIndex: number;
  readonly appliedIndex: number;
  /** Whether the follower could serve as primary right now. */
  readonly eligible: boolean;
  /** The newest protocol version that the follower speaks. */
  readonly protocol: number;
}

export type ConsensusMessage =
  | VoteRequest
  | VoteReply
  | AppendRequest
  | AppendReply
  | { readonly type: "timeoutNow" }
  /** The sender is shutting down, so the leader need not wait for its silence. */
  | { readonly type: "leaving" };

export interface SnapshotRequest {
  readonly type: "snapshotRequest";
  readonly transferId: string;
  readonly sequence: number;
}

export interface SnapshotChunk {
  readonly type: "snapshotChunk";
  readonly transferId: string;
  readonly sequence: number;
  readonly position: AppliedPosition;
  /** Null after the last piece. */
  readonly data: Buffer | null;
}

/** The set with this id was recovered without the receiver. */
export interface Retirement {
  readonly type: "retired";
  readonly setId: string;
}

export type PeerMessage =
  | Retirement
  | ConsensusMessage
  | SnapshotRequest
  | SnapshotChunk
  | { readonly type: "advanceClock"; readonly time: ClusterTime };

/** One message between members. Any may be lost, repeated, delayed or overtaken. */
export interface Envelope<Message extends PeerMessage = PeerMessage> {
  readonly from: string;
  readonly folderId: string;
  /** Null while the sender belongs to no set yet. */
  readonly setId: string | null;
  readonly term: number;
  readonly message: Message;
}

export const PEER_MESSAGE = defineMethod<Envelope, void>("peerMessage");

export interface MemberSettings {
  readonly priority?: number;
  readonly tags?: Tags;
  readonly learner?: boolean;
}

export type MembershipChange =
  | ({ readonly action: "add" | "update"; readonly address: string } & MemberSettings)
  | { readonly action: "remove"; readonly address: string };

/** For the primary. Gives the members once the change is committed; repeating it changes nothing more. */
export const CHANGE_MEMBERS = defineMethod<MembershipChange, readonly Seat[]>("changeMembers");

/** For the primary, which hands over and does not stand again for so long. */
export const STEP_DOWN = defineMethod<{ readonly abstainMs: number }, null>("stepDown");

export interface ReplicaReport extends Pick<MemberStatus, "set" | "state" | "term" | "appliedIndex" | "appliedTime"> {
  readonly address: string;
  /** Null while the member belongs to no set yet. */
  readonly setId: string | null;
  readonly formerIds?: readonly string[];
  /** The id under which this member votes. */
  readonly folderId: string;
  readonly lastIndex: number;
  readonly stalenessMs: number;
  readonly seats: readonly Seat[];
}
export const REPLICA_REPORT = defineMethod<null, ReplicaReport>("replicaReport");

/** Why the member is not a full part of its set, in words for an operator, or null if it is. */
export const MEMBER_TROUBLE = defineMethod<null, string | null>("memberTrouble");

/** Has a member call the one at this address, and fails as that call does. */
export const REACH_MEMBER = defineMethod<{ readonly address: string }, null>("reachMember");

/** For the primary. Every member hashes its data as of one log entry, whose index is the reply. */
export const START_HASH = defineMethod<null, number>("startHash");
export const READ_HASH = defineMethod<{ readonly index: number }, string>("readHash");
