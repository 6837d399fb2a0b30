import { Code, hasCode, SherdError } from "@sherd/document";
import {
  MEMBER_STATUS,
  type MemberStatus,
  type Method,
  type Network,
  PRIMARY,
  type ReadPreference,
} from "@sherd/protocol";
import { type Clock, SYSTEM_CLOCK } from "@sherd/runtime";
import { primaryOf, selectMember } from "./member-selection.ts";
import { type CallInFlight, SetMonitor, type WatchedMember } from "./set-monitor.ts";

/** With these a member says, or the network knows, that the request had no effect. */
const REFUSALS = [
  Code.HostUnreachable,
  Code.NotWritablePrimary,
  Code.NotPrimaryNoSecondaryOk,
  Code.NotPrimaryOrSecondary,
];
/** After these the request may or may not take effect. */
const INTERRUPTIONS = [
  Code.SocketException,
  Code.NetworkTimeout,
  Code.PrimarySteppedDown,
  Code.InterruptedDueToReplStateChange,
  Code.InterruptedAtShutdown,
  Code.ShutdownInProgress,
];

/** How long a call looks for a fitting member, however far off its deadline is. */
const SELECTION_TIMEOUT_MS = 30_000;

export interface CallOptions {
  /** By the client's clock. */
  readonly deadline: number;
  /** Handling the request twice is as good as once, so it may be sent again after an interruption. */
  readonly idempotent: boolean;
  /** The primary if left out. */
  readonly preference?: ReadPreference;
  /** How long to look for a fitting member, in place of the usual 30 s. */
  readonly selectionTimeoutMs?: number;
  /** The call may outlast several primaries, so the search for a member starts anew after each. */
  readonly isLong?: boolean;
}

/** A set gave no answer. */
export class SetUnavailableError extends SherdError {
  /** If false, the request certainly had no effect. */
  readonly mayHaveLanded: boolean;

  constructor(code: number, message: string, mayHaveLanded: boolean) {
    super(code, message);
    this.mayHaveLanded = mayHaveLanded;
  }
}

/** Calls a replica set: picks a member, and tries again across a failover where that is safe. */
export class SetClient {
  readonly name: string;
  /** Called while a call waits for a fitting member, so that the owner can `seed` addresses that it has learned since. */
  onSearch: (() => void) | undefined;
  readonly #network: Network;
  readonly #clock: Clock;
  readonly #monitor: SetMonitor;
  #closed = false;

  constructor(network: Network, name: string, addresses: readonly string[], clock: Clock = SYSTEM_CLOCK) {
    this.name = name;
    this.#network = network;
    this.#clock = clock;
    this.#monitor = new SetMonitor(network, addresses, clock);
  }

  /** Every known address, with its last status if it answers. */
  get members(): { readonly address: string; readonly status: MemberStatus | undefined }[] {
    return [...this.#monitor.members.values()];
  }

  get hasPrimary(): boolean {
    return primaryOf(this.#monitor.answering) !== undefined;
  }

  /** As of the last probe. */
  get primaryStatus(): MemberStatus | undefined {
    return primaryOf(this.#monitor.answering)?.status;
  }

  /** Gives the primary's address. */
  async whenPrimary(deadline: number): Promise<string> {
    for (;;) {
      const primary = primaryOf(this.#monitor.answering);
      if (primary !== undefined) return primary.address;
      if (this.#clock.now() >= deadline || this.#closed)
        throw new SetUnavailableError(Code.FailedToSatisfyReadPreference, `${this.name} has no primary`, false);
      await this.#monitor.nextChange();
    }
  }

  /** Every known address with its status as of now, or with none if it does not answer in time. */
  async askAll(deadline: number): Promise<Map<string, MemberStatus | undefined>> {
    const answers = [...this.#monitor.members.keys()].map(async (address) => {
      const status = await this.#network.call(address, MEMBER_STATUS, null, deadline).catch(() => undefined);
      return [address, status] as const;
    });
    return new Map(await Promise.all(answers));
  }

  seed(addresses: readonly string[]): void {
    this.#monitor.seed(addresses);
  }

  /** Fails with the handler's own error or with a `SetUnavailableError`. */
  call<Request, Reply>(method: Method<Request, Reply>, request: Request, options: CallOptions): Promise<Reply> {
    const member = selectMember(this.#monitor.answering, options.preference ?? PRIMARY);
    if (member === undefined) return this.#retry(method, request, options, undefined);
    return this.#attempt(member, method, request, options).catch((error) =>
      this.#retry(method, request, options, { member, error }),
    );
  }

  /** One attempt at one member, for state that lives there, such as a cursor. Its replies must name its address. */
  callMember<Request, Reply>(
    address: string,
    method: Method<Request, Reply>,
    request: Request,
    deadline: number,
  ): Promise<Reply> {
    const member = this.#monitor.members.get(address);
    if (member === undefined) return this.#network.call(address, method, request, deadline);
    return this.#attempt(member, method, request, { deadline, idempotent: true });
  }

  close(): void {
    this.#closed = true;
    this.#monitor.close();
  }

  #attempt<Request, Reply>(
    member: WatchedMember,
    method: Method<Request, Reply>,
    request: Request,
    { deadline, idempotent }: CallOptions,
  ): Promise<Reply> {
    const reply = this.#network.call(member.address, method, request, deadline);
    if (this.#monitor.members.size === 1) return reply;
    return new Promise((resolve, reject) => {
      const call: CallInFlight = {
        id: member.calls.nextId(),
        repeatable: idempotent,
        abandon: (error) => {
          member.calls.take(call.id);
          reject(error);
        },
      };
      member.calls.add(call);
      reply.then((value) => {
        member.calls.take(call.id);
        resolve(value);
      }, call.abandon);
    });
  }

  async #retry<Request, Reply>(
    method: Method<Request, Reply>,
    request: Request,
    options: CallOptions,
    first: { member: WatchedMember; error: unknown } | undefined,
  ): Promise<Reply> {
    const preference = options.preference ?? PRIMARY;
    const searchEnd = (): number =>
      Math.min(options.deadline, this.#clock.now() + (options.selectionTimeoutMs ?? SELECTION_TIMEOUT_MS));
    let giveUpAt = searchEnd();
    let mayHaveLanded = false;
    for (let failure = first; ; ) {
      if (failure !== undefined) {
        const { member, error } = failure;
        if (hasCode(error, ...INTERRUPTIONS)) {
          mayHaveLanded = true;
          if (options.isLong) giveUpAt = searchEnd();
          if (!options.idempotent || error.code === Code.NetworkTimeout) {
            throw new SetUnavailableError(error.code, `${this.name}: ${error.message}`, true);
          }
        } else if (!hasCode(error, ...REFUSALS)) throw error;
        this.#monitor.doubt(member);
        failure = undefined;
      }
      if (this.#closed)
        throw new SetUnavailableError(Code.ShutdownInProgress, `no longer connected to ${this.name}`, mayHaveLanded);
      if (this.#clock.now() >= giveUpAt) {
        const wanted = preference.mode === "primary" ? "primary" : `member for the read preference ${preference.mode}`;
        throw new SetUnavailableError(
          Code.FailedToSatisfyReadPreference,
          `${this.name} has no ${wanted} within reach`,
          mayHaveLanded,
        );
      }
      const member = selectMember(this.#monitor.answering, preference);
      if (member === undefined) {
        this.onSearch?.();
        await this.#monitor.nextChange();
        continue;
      }
      try {
        return await this.#attempt(member, method, request, options);
      } catch (error) {
        failure = { member, error };
      }
    }
  }
}
