// Keeps the target current. Events are not replayed: each only names a document or a collection, which is then read from
// the source as it is now. So it does not matter that the copy saw some changes and missed others, nor that events come
// again after a crash. Whatever changes after such a read has another event.
import type { Doc, Timestamp, Value } from "@sherd/document";
import { fullName } from "../server/collection-metadata.ts";
import type { Namespace } from "../server/connection.ts";
import { BATCH_EVENTS, ChangeFeed } from "./change-feed.ts";
import type { Copier, Migration } from "./copier.ts";
import { inParallel } from "./in-parallel.ts";
import { bytesOf, refreshDocuments } from "./refresh.ts";

const [IDS_PER_READ, READS_AT_ONCE] = [1000, 4];
const SAVE_IDLE_TOKEN_MS = 10_000;
/** A document that is still refused after this many barriers waits for no change: the target will not have it. */
const MAX_REFUSED_ROUNDS = 3;

function namespacesOf(event: Doc): Namespace[] {
  return [event.get("ns"), event.get("to")].flatMap((each) => {
    const [database, collection] = ["db", "coll"].map(
      (name) => (each as Doc | undefined)?.get(name) as string | undefined,
    );
    return database === undefined || collection === undefined ? [] : { database, collection };
  });
}

export class Follower {
  applied = 0;
  /** How old the latest applied change was; 0 while there are none. */
  lagSeconds = 0;
  readonly #migration: Migration;
  readonly #copier: Copier;
  readonly #feed: ChangeFeed;
  /** The ids to refresh, by collection and by their bytes. Between rounds, those that the target has refused. */
  readonly #changed = new Map<string, Map<string, Value>>();
  #lastRefusal = "";
  #nextBuildAtMs = Number.POSITIVE_INFINITY;
  #savedAtMs = Date.now();

  constructor(migration: Migration, copier: Copier) {
    this.#migration = migration;
    this.#copier = copier;
    this.#feed = new ChangeFeed(migration.source, migration.record.token);
  }

  /** Applies one batch of changes. Gives whether the source had no more. */
  async step(): Promise<boolean> {
    const { record } = this.#migration;
    const events = await this.#feed.read();
    await this.#applyDefinitions(events);
    await this.#applyDocuments();
    if (events.length < BATCH_EVENTS && Date.now() > this.#nextBuildAtMs) await this.buildAwaitedIndexes();
    this.applied += events.length;
    const latest = events.at(-1)?.get("clusterTime") as Timestamp | undefined;
    this.lagSeconds = latest === undefined ? 0 : Math.max(0, Math.floor(Date.now() / 1000 - latest.seconds));
    // The token must stay before the events of refused documents, which the target lacks for now.
    if (this.#changed.size === 0 && (events.length > 0 || Date.now() > this.#savedAtMs + SAVE_IDLE_TOKEN_MS)) {
      await record.saveToken(this.#feed.token);
      this.#savedAtMs = Date.now();
    }
    return events.length < BATCH_EVENTS;
  }

  /** Applies every write that the source has acknowledged so far. */
  async catchUp(): Promise<void> {
    for (let round = 0; round < MAX_REFUSED_ROUNDS; round++) {
      const barrier = await this.#feed.barrier();
      while (!barrier.isPast()) await this.step();
      if (round > 0) await this.#applyDocuments();
      if (this.#changed.size === 0) return;
    }
  }

  /** Call it once the target has caught up. From then on `step` does, for a tenth of its time at most. */
  async buildAwaitedIndexes(): Promise<void> {
    const startMs = Date.now();
    for (const namespace of [...(this.#migration.awaitingIndexes?.values() ?? [])])
      await this.#copier.bringOver(namespace);
    this.#nextBuildAtMs = startMs + 10 * (Date.now() - startMs);
  }

  /** Why some documents are missing from the target for now, if any are. */
  get refusal(): string | undefined {
    return this.#changed.size > 0 ? this.#lastRefusal : undefined;
  }

  /** The collections that the source has changed since the last applied event. Nothing can be applied afterwards. */
  async changedSince(): Promise<Set<string>> {
    const names = new Set<string>();
    for (const barrier = await this.#feed.barrier(); !barrier.isPast(); )
      for (const namespace of (await this.#feed.read()).flatMap(namespacesOf)) names.add(fullName(namespace));
    return names;
  }

  close(): Promise<void> {
    return this.#feed.close();
  }

  /** A renamed collection is copied anew: reads under its old name may have taken its documents for deleted. */
  async #applyDefinitions(events: readonly Doc[]): Promise<void> {
    const { source, record } = this.#migration;
    const [replaced, redefined] = [new Set<string>(), new Map<string, Namespace>()];
    for (const event of events) {
      const id = (event.get("documentKey") as Doc | undefined)?.detach().get("_id");
      for (const namespace of namespacesOf(event).filter((each) => source.includes(each))) {
        const name = fullName(namespace);
        if (id === undefined || !record.claims.has(name)) redefined.set(name, namespace);
        if (id !== undefined) this.#mark(name, id);
        if (["drop", "rename"].includes(event.get("operationType") as string)) replaced.add(name);
      }
    }
    for (const [name, namespace] of redefined) {
      if (replaced.has(name)) await this.#copier.discard(namespace);
      await this.#copier.bringOver(namespace);
    }
  }

  #mark(name: string, id: Value): void {
    this.#changed.set(name, (this.#changed.get(name) ?? new Map()).set(bytesOf(id), id));
  }

  async #applyDocuments(): Promise<void> {
    const reads = [...this.#changed].flatMap(([name, byBytes]) => {
      const [claim, ids] = [this.#migration.record.claims.get(name), [...byBytes.values()]];
      if (claim?.phase !== "copied" || claim.options.has("viewOn")) return [];
      const size = claim.options.has("capped") ? ids.length : IDS_PER_READ;
      return Array.from({ length: Math.ceil(ids.length / size) }, (_, i) => ({
        claim,
        ids: ids.slice(i * size, (i + 1) * size),
      }));
    });
    this.#changed.clear();
    await inParallel(reads, READS_AT_ONCE, async ({ claim, ids }) => {
      for (const [id, reason] of await refreshDocuments(this.#migration, claim, ids)) {
        this.#mark(fullName(claim), id);
        this.#lastRefusal = `a document of ${fullName(claim)}: ${reason}`;
      }
    });
  }
}
