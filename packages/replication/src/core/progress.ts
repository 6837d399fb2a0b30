import type { AppendReply, LogEntry } from "@sherd/protocol";
import { entryBytes } from "./log.ts";

const MAX_UNACKNOWLEDGED_BYTES = 8 * 1024 * 1024;

/**
 * What a leader knows of one follower. The leader either probes for the place where the two logs agree, or streams
 * entries from there without waiting for each reply. A rejected request sends it back to probing.
 */
export class Progress {
  /** The data folder that answered last. A wiped member has a new one, and everything below is about that folder only. */
  folderId: string | null = null;
  /** The follower has the leader's entries up to here on disk. Commits count it, so it must never overstate. */
  matchIndex = 0;
  /** The follower has applied the entries up to here. It never goes back for one folder. */
  appliedIndex = 0;
  /** The first entry not yet sent. While probing it is a guess: the probe asks about the entry before it. */
  nextIndex: number;
  /** While probing, the leader sends no entries, so none is unacknowledged. */
  probing = true;
  /**
   * The newest heartbeat round that the follower has echoed. It never goes back. It proves that the follower still
   * followed this leader after the round began, which is what confirms a read, and it shows which replies are stale.
   */
  round = 0;
  /** Ticks since the last reply. A leader steps down once a majority has been silent for too long. */
  silentTicks = 0;
  /** By its last reply the follower could take over: its priority is above 0, and its data is fresh. */
  eligible = false;
  /** The newest protocol version that the follower speaks, once it has answered. */
  protocol: number | undefined;
  /** The commit index in the last request. */
  sentCommitIndex = 0;
  /** The requests in flight, oldest first. Their size bounds what a slow follower keeps in the leader's memory. */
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
      // Within one round, nothing tells which of two folders is the newer.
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
    // Requests that were in flight behind a rejected one are rejected too. Only the answer to the probe counts.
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
