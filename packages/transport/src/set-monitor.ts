import { Code, SherdError } from "@sherd/document";
import { MEMBER_STATUS, type MemberStatus, type Network } from "@sherd/protocol";
import { type CancelTimer, type Clock, Wakeups } from "@sherd/runtime";
import { type Candidate, primaryOf } from "./member-selection.ts";
import { PendingTable } from "./pending-table.ts";

const PROBE_INTERVAL_MS = 500;
const URGENT_PROBE_INTERVAL_MS = 50;
const SUSPICIOUS_PROBE_INTERVAL_MS = 100;
const PROBE_TIMEOUT_MS = 2000;

/** A call that is given up when its member falls silent, rather than at its deadline. */
export interface CallInFlight {
  readonly id: number;
  /** Give up even if no other member has become primary. */
  readonly repeatable: boolean;
  abandon(error: Error): void;
}

export interface WatchedMember {
  readonly address: string;
  /** None while the member does not answer. */
  status: MemberStatus | undefined;
  roundTripMs: number;
  probing: boolean;
  probedAt: number;
  readonly calls: PendingTable<CallInFlight>;
}

export type AnsweringMember = WatchedMember & Candidate;

/** Learns a replica set's members, their states and their round trips by asking each in turn. */
export class SetMonitor {
  /** Those whose last probe was answered. */
  answering: readonly AnsweringMember[] = [];
  readonly #network: Network;
  readonly #members = new Map<string, WatchedMember>();
  readonly #clock: Clock;
  readonly #stopProbing: CancelTimer;
  readonly #changes: Wakeups;
  /** What the set was before a forced recovery. Members of that are taken for silent, whatever they say. */
  readonly #formerIds = new Set<string>();
  #seeds: readonly string[] = [];

  constructor(network: Network, addresses: readonly string[], clock: Clock) {
    this.#network = network;
    this.#clock = clock;
    this.#changes = new Wakeups(clock);
    this.#stopProbing = clock.every(PROBE_INTERVAL_MS, () => {
      this.#watchSilentPrimary();
      this.#probeAll(0);
    });
    this.seed(addresses);
  }

  get members(): ReadonlyMap<string, WatchedMember> {
    return this.#members;
  }

  /** Addresses to watch besides those that the members name. */
  seed(addresses: readonly string[]): void {
    this.#seeds = addresses;
    this.#watch(addresses);
  }

  /** Asks again now, and resolves when news comes or a short time has passed. */
  nextChange(): Promise<void> {
    this.#probeAll(URGENT_PROBE_INTERVAL_MS);
    return this.#changes.next(URGENT_PROBE_INTERVAL_MS);
  }

  /** Passes over a member that refused a call until it has answered a probe. */
  doubt(member: WatchedMember): void {
    if (member.status !== undefined) this.#record(member, undefined);
  }

  close(): void {
    this.#stopProbing();
    this.#members.clear();
    this.answering = [];
  }

  #watch(addresses: readonly string[]): void {
    for (const address of addresses) {
      if (this.#members.has(address)) continue;
      const member = {
        address,
        status: undefined,
        roundTripMs: 0,
        probing: false,
        probedAt: 0,
        calls: new PendingTable<CallInFlight>(),
      };
      this.#members.set(address, member);
      void this.#probe(member);
    }
  }

  /** While the primary owes an answer from the round before, another member may take over at any moment. */
  #watchSilentPrimary(): void {
    if (this.#members.size < 2 || !primaryOf(this.answering)?.probing) return;
    for (
      let delayMs = SUSPICIOUS_PROBE_INTERVAL_MS;
      delayMs < PROBE_INTERVAL_MS;
      delayMs += SUSPICIOUS_PROBE_INTERVAL_MS
    ) {
      this.#clock.after(delayMs, () => this.#probeAll(URGENT_PROBE_INTERVAL_MS));
    }
  }

  #probeAll(unlessWithinMs: number): void {
    const now = this.#clock.monotonicMs();
    for (const member of this.#members.values()) {
      if (!member.probing && now - member.probedAt >= unlessWithinMs) void this.#probe(member);
    }
  }

  async #probe(member: WatchedMember): Promise<void> {
    member.probing = true;
    member.probedAt = this.#clock.monotonicMs();
    const answer = await this.#network
      .call(member.address, MEMBER_STATUS, null, this.#clock.now() + PROBE_TIMEOUT_MS)
      .catch(() => undefined);
    member.probing = false;
    if (this.#members.get(member.address) !== member) return;
    const status = answer && this.#unlessRetired(answer);
    const sampleMs = this.#clock.monotonicMs() - member.probedAt;
    // A slow sample may be a busy moment, a fast one cannot be wrong.
    if (status !== undefined)
      member.roundTripMs = Math.min(
        sampleMs,
        member.roundTripMs > 0 ? 0.8 * member.roundTripMs + 0.2 * sampleMs : sampleMs,
      );
    if (status === undefined && this.#members.size > 1) this.#abandon(member, (call) => call.repeatable);
    this.#record(member, status);
    if (status !== undefined) this.#learnMembers(status);
  }

  #unlessRetired(status: MemberStatus): MemberStatus | undefined {
    for (const id of status.formerIds ?? []) this.#formerIds.add(id);
    return this.#formerIds.has(status.setId ?? "") ? undefined : status;
  }

  #record(member: WatchedMember, status: MemberStatus | undefined): void {
    const [before, known] = [primaryOf(this.answering), member.status];
    member.status = status;
    this.answering = [...this.#members.values()].filter((each): each is AnsweringMember => each.status !== undefined);
    const primary = primaryOf(this.answering);
    if (primary !== undefined) this.#abandonSilent(primary);
    if (primary !== before || known?.state !== status?.state) this.#changes.wakeAll();
  }

  /** Another primary is at work, so what waits on a silent member will not be answered. */
  #abandonSilent(primary: WatchedMember): void {
    for (const member of this.#members.values()) {
      const silent = member.probing && this.#clock.monotonicMs() - member.probedAt > PROBE_INTERVAL_MS;
      if (member !== primary && silent && member.status?.state !== "secondary") this.#abandon(member, () => true);
    }
  }

  #abandon(member: WatchedMember, which: (call: CallInFlight) => boolean): void {
    for (const call of member.calls.filter(which)) {
      call.abandon(new SherdError(Code.SocketException, `${member.address} stopped answering`));
    }
  }

  #learnMembers({ members, state }: MemberStatus): void {
    const addresses = members.map(({ address }) => address);
    if (state === "primary") {
      for (const { address, status } of this.#members.values()) {
        if (status?.state !== "primary" && !addresses.includes(address) && !this.#seeds.includes(address))
          this.#members.delete(address);
      }
    }
    if (state === "primary" || primaryOf(this.answering) === undefined) this.#watch(addresses);
  }
}
