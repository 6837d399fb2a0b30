import type { AppliedPosition, LogEntry } from "@sherd/protocol";
import { decodeMembership, encodeMembership } from "./membership.ts";

/** The state at one instant, as pieces whose concatenation is the same on every member. */
export interface StateSnapshot {
  /** Null after the last piece. One call at a time. */
  next(): Promise<Buffer | null>;
  release(): void;
}

/** What the log is applied to. `apply`, `snapshot` and `restore` never overlap. */
export interface StateMachine {
  /** As found on opening. */
  readonly position: AppliedPosition;
  /** Stores the entries' effects and the position, all or nothing. It need not be durable yet. */
  apply(entries: readonly LogEntry[], position: AppliedPosition): Promise<void>;
  /** Makes what has been applied durable. */
  sync(): Promise<void>;
  snapshot(): StateSnapshot;
  /** Replaces the whole state, durably. If that is cut short, the position found on opening is the old one or none. */
  restore(pieces: AsyncIterable<Buffer>, position: AppliedPosition): Promise<void>;
}

export const NO_POSITION: AppliedPosition = { index: 0, term: 0, time: 0, membership: null };

const FIXED_BYTES = 20;

/** A position without its membership. */
export function encodePosition({ index, term, time }: AppliedPosition): Buffer {
  const bytes = Buffer.allocUnsafe(FIXED_BYTES);
  bytes.writeUIntLE(index, 0, 6);
  bytes.writeUIntLE(term, 6, 6);
  bytes.writeDoubleLE(time, 12);
  return bytes;
}

export function encodeFullPosition(position: AppliedPosition): Buffer {
  const fixed = encodePosition(position);
  return position.membership ? Buffer.concat([fixed, encodeMembership(position.membership)]) : fixed;
}

export function decodePosition(bytes: Buffer): AppliedPosition {
  return {
    index: bytes.readUIntLE(0, 6),
    term: bytes.readUIntLE(6, 6),
    time: bytes.readDoubleLE(12),
    membership: bytes.length > FIXED_BYTES ? decodeMembership(bytes.subarray(FIXED_BYTES)) : null,
  };
}
