import type { AppendReply, LogEntry } from "@sherd/protocol";
import { entryBytes } from "./log.ts";

const MAX_UNACKNOWLEDGED_BYTES = 8 * 1024 * 1024;

/** What a leader knows of one follower. */
export class Progress {
  /** The folder that answered last. Everything below is about that folder only. */
  folderId: string | null = null;
  /** The follower has the leader's entries up to here on disk. */
  matchIndex = 0;
  appliedIndex = 0;
  nextIndex: number;
  /** While probing, the leader sends no entries: it looks for the place where the two logs agree. */
  probing = true;
  /** The newest round of heartbeats that the follower has echoed. It never falls, so older replies can be told. */
  round = 0;
  silentTicks = 0;
  /** By its last reply, the follower could take over as primary: it has a priority and has applied what it holds. */
  eligible = false;
  /** The newest protocol version that the follower speaks, once it has answered. */
  protocol: number | undefined;
  sentCommitIndex = 0;
  #unacknowledged: { lastIndex: number; bytes: number }[] = [];
  #unacknowledgedBytes = 0;

  constructor(nextIndex: number) {
    this.nextIndex = nextIndex;
  }

  get acceptsEntries(): boolean {
    return !this.probing && this.#unacknowledgedBytes < MAX_UNACKNOWLEDGED_BYTES;
  }

  sent(entries: readonly LogEntry[]): void {
    let bytes = 0;
    for (const entry of entries) bytes += entryBytes(entry);
    this.nextIndex += entries.length;
    this.#unacknowledged.push({ lastIndex: this.nextIndex - 1, bytes });
    this.#unacknowledgedBytes += bytes;
  }

  probeAfter(index: number): void {
    this.probing = true;
    this.nextIndex = index + 1;
    this.#unacknowledged = [];
    this.#unacknowledgedBytes = 0;
  }

  /** Takes a reply in, and says whether it calls for another probe. */
  update(folderId: string, reply: AppendReply): boolean {
    if (reply.round < this.round) return false;
    if (folderId !== this.folderId) {
      if (reply.round === this.round) return false;
      this.folderId = folderId;
      this.matchIndex = 0;
      this.appliedIndex = 0;
      this.probeAfter(this.nextIndex - 1);
    }
    this.round = reply.round;
    this.silentTicks = 0;
    this.eligible = reply.eligible;
    this.protocol = reply.protocol;
    this.appliedIndex = Math.max(this.appliedIndex, reply.appliedIndex);
    if (reply.rejectedIndex === null) {
      this.#accepted(reply);
      return false;
    }
    if (this.probing && reply.rejectedIndex !== this.nextIndex - 1) return false;
    this.matchIndex = Math.min(this.matchIndex, reply.agreedIndex);
    this.probeAfter(reply.agreedIndex);
    return true;
  }

  #accepted({ agreedIndex, durableIndex }: AppendReply): void {
    if (this.probing || agreedIndex >= this.nextIndex) this.nextIndex = agreedIndex + 1;
    this.probing = false;
    this.matchIndex = Math.max(this.matchIndex, durableIndex);
    while (this.#unacknowledged.length > 0 && this.#unacknowledged[0].lastIndex <= this.matchIndex) {
      this.#unacknowledgedBytes -= this.#unacknowledged[0].bytes;
      this.#unacknowledged.shift();
    }
  }
}
