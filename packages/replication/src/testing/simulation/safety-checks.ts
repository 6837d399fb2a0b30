import { EntryKind, type LogEntry, type Membership } from "@sherd/protocol";
import { decodeMembership } from "../../core/membership.ts";
import type { Driver } from "../../driver.ts";
import type { Machine } from "./simulated-set.ts";
import { extendDigest } from "./simulated-store.ts";

interface Written {
  readonly entry: LogEntry;
  readonly previousTerm: number | undefined;
}

interface Committed {
  readonly entry: LogEntry;
  /** The term of the member that first knew it to be committed. */
  readonly knownInTerm: number;
  readonly digest: number;
}

export function demand(condition: boolean, violation: string): void {
  if (!condition) throw new Error(violation);
}

/** Raft's safety properties, checked against everything that any member has ever held. */
export class SafetyChecks {
  /** By index, from 1. */
  readonly committed: Committed[] = [];
  readonly leaders = new Map<number, object>();
  readonly #written = new Map<number, Written>();
  readonly #memberships: LogEntry[] = [];
  /** The terms of a running member's entries, as of the last check. */
  readonly #seenTerms = new WeakMap<Driver, number[]>();

  check({ address, running, store }: Machine): void {
    if (!running) return;
    const { driver } = running;
    this.#checkLogMatching(address, driver);
    this.#checkCommitted(address, driver);
    this.#checkLeader(address, driver);
    const { digest, position } = store.current;
    if (position.index > 0 && digest !== this.committed[position.index - 1]?.digest) {
      throw new Error(`state machine safety: ${address} has another state at index ${position.index}`);
    }
  }

  /** The last committed membership and every later one in any log: those that may yet decide an election. */
  get possibleMemberships(): Membership[] {
    const isCommitted = (entry: LogEntry): boolean => this.committed[entry.index - 1]?.entry.term === entry.term;
    const open = this.#memberships.filter((entry) => entry.index > this.committed.length);
    const settled = this.#memberships.findLast(isCommitted);
    return [...(settled ? [settled] : []), ...open].map((entry) => decodeMembership(entry.data));
  }

  /** If an index and a term fix the entry and the term before it, then by induction they fix the whole log before it. */
  #checkLogMatching(address: string, driver: Driver): void {
    const { log } = driver;
    const seen = this.#seenTerms.get(driver) ?? [];
    if (seen[log.lastIndex] === log.termAt(log.lastIndex)) return;
    this.#seenTerms.set(driver, seen);
    let next = log.lastIndex + 1;
    while (next > log.baseIndex + 1 && seen[next - 1] !== log.termAt(next - 1)) next--;
    while (next <= log.lastIndex) {
      for (const entry of log.read(next, log.lastIndex, Number.POSITIVE_INFINITY)) {
        this.#noteWritten(address, entry, log.termAt(entry.index - 1));
        seen[next++] = entry.term;
      }
    }
  }

  #noteWritten(address: string, entry: LogEntry, previousTerm: number | undefined): void {
    const key = keyOf(entry.index, entry.term);
    const known = this.#written.get(key);
    if (!known) {
      this.#written.set(key, { entry, previousTerm });
      if (entry.kind === EntryKind.Membership) this.#memberships.push(entry);
      return;
    }
    const same = known.previousTerm === previousTerm && known.entry.time === entry.time;
    demand(same && known.entry.data.equals(entry.data), `log matching: ${address} differs at index ${entry.index}`);
  }

  #checkCommitted(address: string, { log, raft }: Driver): void {
    const { committed } = this;
    const { commitIndex } = raft.state;
    const shared = Math.min(commitIndex, committed.length);
    if (shared > 0 && log.termAt(shared) !== committed[shared - 1].entry.term) {
      throw new Error(`committed entries stay: ${address} has committed another entry at index ${shared}`);
    }
    for (let index = committed.length + 1; index <= commitIndex; index++) {
      const entry = this.#written.get(keyOf(index, log.termAt(index) ?? 0))?.entry;
      if (!entry) throw new Error(`committed entries stay: ${address} has committed ${index} without holding it`);
      const before = committed.at(-1);
      demand(entry.time > (before?.entry.time ?? 0), `cluster time goes back at index ${index}`);
      const digest = before?.digest ?? 0;
      const isData = entry.kind === EntryKind.Data;
      committed.push({ entry, knownInTerm: log.term, digest: isData ? extendDigest(digest, entry.data) : digest });
    }
  }

  #checkLeader(address: string, { log, raft }: Driver): void {
    if (!raft.leader) return;
    if ((this.leaders.get(log.term) ?? raft.leader) !== raft.leader) {
      throw new Error(`one leader per term: ${address} is the second in term ${log.term}`);
    }
    this.leaders.set(log.term, raft.leader);
    const needed = this.committed.findLast(({ knownInTerm }) => knownInTerm <= log.term)?.entry;
    if (needed && needed.index >= log.baseIndex && log.termAt(needed.index) !== needed.term) {
      throw new Error(`leader completeness: ${address} leads term ${log.term} without entry ${needed.index}`);
    }
  }
}

function keyOf(index: number, term: number): number {
  return term * 1_000_000 + index;
}
