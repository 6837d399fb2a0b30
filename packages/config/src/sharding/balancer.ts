import { toSherdError } from "@sherd/document";
import {
  type BalancerReport,
  type ChunkRecord,
  COLLECTIONS,
  DATABASES,
  databaseOf,
  SHARDS,
  type SizedChunk,
  type Violation,
} from "@sherd/protocol";
import { Wakeups } from "@sherd/runtime";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { planMoves, planZoneSplits } from "./balancer-policy.ts";
import { chunkClaim, isCurrent, keptFromNow, shardLock } from "./chunks.ts";
import { type LoadStep, loadBalancingOf } from "./load-balancing.ts";
import { migrate } from "./migration.ts";
import { runningMigrations } from "./migration-progress.ts";
import { unshardedChunk } from "./move-primary.ts";
import { reassignDatabases } from "./remove-shard.ts";
import { planReshaping, type Reshaping } from "./reshaping.ts";
import { explainRest, NOT_LOOKED } from "./rest-reasons.ts";
import { isBalancerEnabled, whyBalancerIsOff } from "./settings.ts";
import { splitChunk } from "./split-chunk.ts";
import { type Survey, type SurveyedCollection, shardedNamespaces, survey } from "./survey.ts";

interface PlannedMove {
  readonly namespace: string;
  readonly chunk: ChunkRecord;
  readonly to: string;
  readonly reason: Violation;
}

const REST_MS = 250;
/** A round looks at every chunk, so with very many of them rounds are further apart. */
const REST_MS_PER_CHUNK = 0.1;
/** Longer splits go on beside the next rounds. */
const RESHAPING_WAIT_MS = 1000;
const AFTER_FAILURE_MS = 1000;
const URGENCY: readonly Violation[] = ["draining", "zoneViolation", "chunksImbalance"];

function explain({ namespace, chunk, to, reason }: PlannedMove): string {
  const why = {
    draining: `${chunk.shard} is being removed`,
    zoneViolation: `${chunk.shard} is not in its zone`,
    chunksImbalance: `${chunk.shard} holds over two chunk sizes more of the collection`,
  }[reason];
  return `It moves a chunk of ${namespace} from ${chunk.shard} to ${to}, because ${why}.`;
}

/** The moves of a collection among the shards that answer. */
export function movesOf(
  coordinator: Coordinator,
  found: Survey,
  collection: SurveyedCollection,
  busy: readonly string[],
): PlannedMove[] {
  const chunks = collection.chunks.filter(({ shard }) => !found.silent.includes(shard));
  const shards = collection.shards.filter(({ name }) => !found.silent.includes(name));
  const upsetsLoad = (chunk: SizedChunk, to: string): boolean => loadBalancingOf(coordinator).upsets(found, chunk, to);
  const moves = planMoves({ ...collection, chunks, shards, upsetsLoad }, busy);
  return moves.map((move) => ({ ...move, namespace: collection.namespace }));
}

/** Works in rounds: it measures, splits and merges, and starts the migrations for which both shards are free. */
class Balancer {
  readonly #coordinator: Coordinator;
  /** Each with what it is for, as a sentence. */
  readonly #tasks = new Map<Promise<void>, string>();
  #rounds = 0;
  #rest = NOT_LOOKED;
  #failure: string | undefined;

  constructor(coordinator: Coordinator) {
    this.#coordinator = coordinator;
  }

  async round(): Promise<void> {
    const coordinator = this.#coordinator;
    const namespaces = shardedNamespaces(coordinator);
    const isDraining = [...coordinator.view.rows(SHARDS).values()].some(({ draining }) => draining);
    if (isDraining) await reassignDatabases(coordinator);
    if (namespaces.length > 0 || isDraining) await this.#work(namespaces);
    else this.#rest = { reason: "No collection is sharded.", isBlocked: false };
    this.#rounds++;
    const chunks = namespaces.reduce((sum, each) => sum + (coordinator.view.collection(each)?.routing.size ?? 0), 0);
    await this.#waitFor(Promise.race([...this.#tasks.keys()]), Math.max(REST_MS, chunks * REST_MS_PER_CHUNK));
  }

  /** Resolves when what has been started has ended. */
  async idle(deadline: number): Promise<boolean> {
    const { clock } = this.#coordinator;
    await this.#waitFor(Promise.all([...this.#tasks.keys()]), deadline - clock.now());
    return clock.now() < deadline;
  }

  report(): BalancerReport {
    const { view, clock } = this.#coordinator;
    const sentences = [...new Set(this.#tasks.values())];
    const whyOff = whyBalancerIsOff(view, clock.now());
    if (sentences.length === 0) sentences.push(whyOff ?? this.#rest.reason);
    if (this.#failure !== undefined) sentences.push(`Its last attempt failed: ${this.#failure}.`);
    return {
      enabled: isBalancerEnabled(view),
      working: this.#tasks.size > 0,
      blocked: this.#tasks.size === 0 && whyOff === undefined && this.#rest.isBlocked,
      reason: sentences.join(" "),
      rounds: this.#rounds,
      migrations: runningMigrations(this.#coordinator),
    };
  }

  /** The sizes of a shard that was busy while they were taken are not used. */
  async #work(namespaces: readonly string[]): Promise<void> {
    const coordinator = this.#coordinator;
    let busy = this.#busyShards();
    let found = await survey(coordinator, namespaces);
    const reshaping = this.#startReshaping(found, [...busy, ...found.silent]);
    if (reshaping.length > 0) {
      await this.#waitFor(Promise.all(reshaping), RESHAPING_WAIT_MS);
      busy = this.#busyShards();
      found = await survey(coordinator, namespaces);
    }
    const loads = loadBalancingOf(coordinator);
    loads.observe(found);
    const isOn = (): boolean => whyBalancerIsOff(coordinator.view, coordinator.clock.now()) === undefined;
    if (!isOn()) {
      this.#rest = NOT_LOOKED;
      return;
    }
    busy = [...busy, ...this.#busyShards()];
    const isWaiting = this.#startMoves(found, busy) > 0 || busy.length > 0;
    const onLoad = isWaiting || found.silent.length > 0 ? [] : await loads.plan(found);
    if (!Array.isArray(onLoad)) {
      if (isOn()) this.#startLoadStep(onLoad);
      return;
    }
    if (!isWaiting && found.silent.length === 0) this.#failure = undefined;
    this.#rest = explainRest(found, isWaiting, onLoad);
  }

  #busyShards(): string[] {
    const { view, locks } = this.#coordinator;
    return [...view.rows(SHARDS).keys()].filter((name) => !locks.isFree({ exclusive: [shardLock(name)] }));
  }

  #startReshaping({ collections }: Survey, unavailable: readonly string[]): Promise<void>[] {
    const byShard = new Map<string, Reshaping[]>();
    for (const step of collections.flatMap((collection) => planReshaping(this.#coordinator, collection))) {
      const { shard } = step.chunks[0];
      if (!unavailable.includes(shard) && !byShard.get(shard)?.push(step)) byShard.set(shard, [step]);
    }
    return [...byShard].map(([shard, steps]) =>
      this.#start(`It splits or merges chunks on ${shard}.`, async () => {
        for (const { namespace, chunks, run } of steps) await this.#ifUnchanged(namespace, chunks, [], run);
      }),
    );
  }

  /** Gives the number of moves that are called for, whether or not they could start. */
  #startMoves(found: Survey, busy: readonly string[]): number {
    const { collections, silent } = found;
    const coordinator = this.#coordinator;
    const { view, locks } = coordinator;
    const moves = collections
      .filter((each) => view.get(COLLECTIONS, each.namespace)?.noBalance === false && planZoneSplits(each).size === 0)
      .flatMap((collection) => movesOf(coordinator, found, collection, busy))
      .concat(this.#unshardedMoves(silent))
      .sort((a, b) => URGENCY.indexOf(a.reason) - URGENCY.indexOf(b.reason));
    for (const move of moves) {
      const { namespace, chunk, to } = move;
      if (view.get(SHARDS, to)?.draining === false && locks.isFree(chunkClaim(namespace, chunk.shard, to)))
        this.#start(explain(move), () => this.#move(namespace, chunk, to));
    }
    return moves.length;
  }

  #move(namespace: string, planned: ChunkRecord, to: string): Promise<void> {
    return this.#ifUnchanged(namespace, [planned], [to], () => {
      const chunk = this.#coordinator.view.collection(namespace)?.routing.find(planned.min) as ChunkRecord;
      return migrate(this.#coordinator, namespace, chunk, to);
    });
  }

  #startLoadStep(step: LoadStep): void {
    const coordinator = this.#coordinator;
    const { namespace, chunk, cut } = step;
    if (cut !== undefined) {
      const split = (): Promise<void> =>
        splitChunk(coordinator, namespace, chunk, [cut], { keepUntilMs: keptFromNow(coordinator) });
      this.#start(`It splits a hot chunk of ${namespace} on ${chunk.shard} where its traffic divides.`, () =>
        this.#ifUnchanged(namespace, [chunk], [], split),
      );
      return;
    }
    const purpose = `It moves a hot chunk of ${namespace} from ${chunk.shard} to ${step.to}, which has less load.`;
    this.#start(purpose, () =>
      this.#move(namespace, chunk, step.to).then(() => loadBalancingOf(coordinator).moved(chunk)),
    );
  }

  /** Unsharded collections leave a draining shard for their database's primary. */
  #unshardedMoves(silent: readonly string[]): PlannedMove[] {
    const { view } = this.#coordinator;
    return [...view.rows(COLLECTIONS).keys()].flatMap((namespace) => {
      const chunk = unshardedChunk(view, namespace);
      const to = view.get(DATABASES, databaseOf(namespace))?.primary;
      if (chunk === undefined || to === undefined || !view.get(SHARDS, chunk.shard)?.draining) return [];
      return silent.includes(chunk.shard) || silent.includes(to) ? [] : [{ namespace, chunk, to, reason: "draining" }];
    });
  }

  /** The balancer never waits in line: what it cannot do now, a later round plans again. */
  async #ifUnchanged(
    namespace: string,
    chunks: readonly ChunkRecord[],
    others: string[],
    work: () => Promise<void>,
  ): Promise<void> {
    const { view, locks, clock } = this.#coordinator;
    const claim = chunkClaim(namespace, chunks[0].shard, ...others);
    if (locks.isFree(claim) && chunks.every((chunk) => isCurrent(view, namespace, chunk)))
      await locks.hold(claim, clock.now(), work);
  }

  #start(purpose: string, work: () => Promise<void>): Promise<void> {
    const { log, lost, clock } = this.#coordinator;
    const task = work()
      .catch((error) => {
        this.#failure = toSherdError(error).message;
        if (!lost.aborted) log.warn({ err: error, purpose }, "the balancer could not do what it planned");
        return clock.sleep(AFTER_FAILURE_MS);
      })
      .finally(() => this.#tasks.delete(task));
    this.#tasks.set(task, purpose);
    return task;
  }

  #waitFor(event: Promise<unknown>, limitMs: number): Promise<void> {
    const ended = new Wakeups(this.#coordinator.clock);
    void event.then(() => ended.wakeAll());
    return ended.next(limitMs);
  }
}

export const balancerOf = perLease((coordinator) => new Balancer(coordinator));
