import { Code, SherdError } from "@sherd/document";
import type { Method } from "@sherd/protocol";
import type { CatalogLease, CatalogStore } from "../catalog/catalog-store.ts";
import { leaseLost } from "./catalog-writer.ts";
import { type ConfigNode, Coordinator } from "./coordinator.ts";
import { type JobKind, resumeJobs } from "./jobs.ts";

type Duty = (coordinator: Coordinator) => Promise<void>;

interface Loop {
  readonly name: string;
  readonly intervalMs: number;
  readonly round: Duty;
}

const REOPEN_MS = 200;

/** What the modules of the config service register with. It hands their work to each coordinator in turn. */
export class ConfigService {
  readonly #store: CatalogStore;
  readonly #node: ConfigNode;
  readonly #jobKinds = new Map<string, JobKind<unknown, unknown>>();
  readonly #preparations: Duty[] = [];
  readonly #loops: Loop[] = [];
  /** Set while this member holds the lease. Requests wait on it for the catalog to load. */
  #coordinator: Promise<Coordinator | undefined> | undefined;

  constructor(store: CatalogStore, node: ConfigNode) {
    this.#store = store;
    this.#node = node;
  }

  /** A method that only the coordinator answers. Other members refuse it in a way that sends the caller on. */
  serve<Request, Reply>(
    method: Method<Request, Reply>,
    handler: (coordinator: Coordinator, request: Request, deadline: number) => Reply | Promise<Reply>,
  ): void {
    this.#node.network.serve(method, async (request, deadline) => {
      const coordinator = await this.#coordinator;
      if (coordinator === undefined || coordinator.lost.aborted)
        throw new SherdError(Code.NotWritablePrimary, "this config member does not coordinate");
      try {
        return await handler(coordinator, request, deadline);
      } catch (error) {
        throw coordinator.lost.aborted ? leaseLost() : error;
      }
    });
  }

  /** Lets a new coordinator resume jobs of this kind. */
  job<State, Result>(kind: JobKind<State, Result>): void {
    this.#jobKinds.set(kind.name, kind);
  }

  /** Runs at the start of each lease, before jobs resume and requests are served, so it must not call shards. */
  prepare(duty: Duty): void {
    this.#preparations.push(duty);
  }

  /** Runs `round` at the start of each lease, and again `intervalMs` after each end. What it throws is logged. */
  loop(name: string, intervalMs: number, round: Duty): void {
    this.#loops.push({ name, intervalMs, round });
  }

  /** Coordinates whenever this member has the lease, until the store is closed. */
  async run(): Promise<void> {
    for (let lease = await this.#store.acquireLease(); lease !== undefined; lease = await this.#store.acquireLease()) {
      const { lost } = lease;
      const ended = new Promise((resolve) => (lost.aborted ? resolve(null) : lost.addEventListener("abort", resolve)));
      this.#coordinator = this.#takeOver(lease);
      const coordinator = await this.#coordinator;
      await ended;
      this.#coordinator = undefined;
      coordinator?.shards.close();
    }
  }

  async #takeOver(lease: CatalogLease): Promise<Coordinator | undefined> {
    const coordinator = await this.#open(lease);
    if (coordinator === undefined) return undefined;
    this.#node.log.info({ lease: lease.token }, "coordinating the cluster");
    resumeJobs(coordinator, this.#jobKinds);
    for (const loop of this.#loops) void this.#repeat(coordinator, loop);
    return coordinator;
  }

  async #open(lease: CatalogLease): Promise<Coordinator | undefined> {
    while (!lease.lost.aborted) {
      try {
        const coordinator = await Coordinator.open(this.#store, lease, this.#node);
        for (const duty of this.#preparations) await duty(coordinator);
        return coordinator;
      } catch (error) {
        if (!lease.lost.aborted) this.#node.log.warn({ err: error }, "could not load the catalog; trying again");
        await this.#rest(REOPEN_MS, lease.lost);
      }
    }
    return undefined;
  }

  /** Waits, but no longer than the lease lasts. */
  #rest(delayMs: number, lost: AbortSignal): Promise<void> {
    return this.#node.clock.sleep(delayMs, lost).catch(() => undefined);
  }

  async #repeat(coordinator: Coordinator, { name, intervalMs, round }: Loop): Promise<void> {
    const { lost } = coordinator;
    while (!lost.aborted) {
      try {
        await round(coordinator);
      } catch (error) {
        if (!lost.aborted) this.#node.log.warn({ err: error, loop: name }, "background work failed; it will run again");
      }
      await this.#rest(intervalMs, lost);
    }
  }
}
