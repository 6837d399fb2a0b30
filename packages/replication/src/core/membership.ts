import { EntryKind, type LogEntry, type Membership, type Seat } from "@sherd/protocol";
import { Packr } from "msgpackr";

const packr = new Packr({ useRecords: false });

type StoredSeat = [string, number, [string, string][], boolean, string | null, number?];

export function encodeMembership({ setId, seats, formerIds }: Membership): Buffer {
  const stored = seats.map(({ address, priority, tags, learner, voterId, protocol }) => {
    const seat: StoredSeat = [address, priority, Object.entries(tags), learner, voterId];
    return protocol === undefined ? seat : [...seat, protocol];
  });
  return Buffer.from(packr.pack(formerIds ? [setId, stored, formerIds] : [setId, stored]));
}

export function decodeMembership(bytes: Buffer): Membership {
  const [setId, stored, formerIds] = packr.unpack(bytes) as [string, StoredSeat[], string[]?];
  const seats = stored.map(
    ([address, priority, tags, learner, voterId, protocol]): Seat => ({
      address,
      priority,
      tags: Object.fromEntries(tags),
      learner,
      voterId,
      ...(protocol !== undefined && { protocol }),
    }),
  );
  return { setId, seats, ...(formerIds && { formerIds }) };
}

export function withSeat(membership: Membership, seat: Seat): Membership {
  return { ...membership, seats: membership.seats.map((old) => (old.address === seat.address ? seat : old)) };
}

export function votersOf(membership: Membership | null): Seat[] {
  return membership?.seats.filter((seat) => seat.voterId !== null) ?? [];
}

/** The greatest value that a majority of these voters has reached. Sorts in place. */
export function majorityValue(values: number[]): number {
  return values.sort((a, b) => b - a)[values.length >> 1];
}

/** The newest membership in the log rules, committed or not, so older ones are kept until it cannot be overwritten. */
export class MembershipHistory {
  #versions: { index: number; membership: Membership | null }[];

  constructor(index: number, membership: Membership | null) {
    this.#versions = [{ index, membership }];
  }

  get current(): Membership | null {
    return this.#versions[this.#versions.length - 1].membership;
  }

  /** The index at or before which the current membership was appended. */
  get index(): number {
    return this.#versions[this.#versions.length - 1].index;
  }

  /** Whether a folder votes in the current membership, or in one that may still rule on other members. */
  mayNeed(folderId: string, commitIndex: number): boolean {
    const open = this.#versions.slice(
      Math.max(
        0,
        this.#versions.findLastIndex(({ index }) => index <= commitIndex),
      ),
    );
    return open.some(({ membership }) => membership?.seats.some((seat) => seat.voterId === folderId));
  }

  appended(entry: LogEntry, commitIndex: number): void {
    while (this.index >= entry.index) this.#versions.pop();
    if (entry.kind !== EntryKind.Membership) return;
    while (this.#versions.length > 1 && this.#versions[1].index <= commitIndex) this.#versions.shift();
    this.#versions.push({ index: entry.index, membership: decodeMembership(entry.data) });
  }
}

/** This member's set was recovered without it. If it went on, it could form a second set with others like it. */
export class RetiredError extends Error {}
