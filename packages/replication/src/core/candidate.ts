import type { Membership, Seat } from "@sherd/protocol";
import { votersOf } from "./membership.ts";
import type { RaftState } from "./raft-state.ts";

/**
 * One round of asking for votes or pre-votes.
 *
 * A member with an empty log cannot tell a new set from one that it has forgotten. So the first election needs every
 * founder's vote, and only a founder whose log is empty as well will give it.
 */
export class Candidate {
  readonly preVote: boolean;
  readonly #state: RaftState;
  readonly #electors: readonly Seat[];
  /** The folder that granted each address's vote. */
  readonly #granted = new Map<string, string>();

  constructor(state: RaftState, founders: readonly Seat[], preVote: boolean) {
    this.#state = state;
    this.preVote = preVote;
    this.#electors = state.membership ? votersOf(state.membership) : founders;
  }

  canvass(transfer: boolean): void {
    const { log, host, address, lastTerm } = this.#state;
    const { preVote } = this;
    for (const seat of this.#electors) {
      if (seat.address === address || seat.voterId === log.folderId) continue;
      const term = preVote ? log.term + 1 : log.term;
      host.send(seat.address, term, { type: "vote", preVote, transfer, lastIndex: log.lastIndex, lastTerm });
    }
  }

  /** Counts a vote. Once the election is won, gives the membership to lead. */
  count(from: string, folderId: string): Membership | undefined {
    const { membership, log, address } = this.#state;
    this.#granted.set(from, folderId);
    if (!membership) {
      const seats = this.#electors.map((seat) => ({ ...seat, voterId: this.#granted.get(seat.address) ?? null }));
      return seats.every((seat) => seat.voterId !== null) ? { setId: log.folderId, seats } : undefined;
    }
    const folders = new Set<string | null>(this.#granted.values());
    if (2 * this.#electors.filter((seat) => folders.has(seat.voterId)).length <= this.#electors.length)
      return undefined;
    // A set of one may come back on another port.
    const seats = membership.seats.map((seat) => (seat.voterId === log.folderId ? { ...seat, address } : seat));
    return { ...membership, seats };
  }
}
