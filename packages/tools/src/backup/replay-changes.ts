// Takes a backup on to a later instant. A first reading of its change log finds the collections of that instant, and which
// earlier names each had. A second gives each of them its documents' changes, under its last name.
import { Doc, type Timestamp, type Value } from "@sherd/document";
import { fromTimestamp, ShardKey, timeBehind, toTimestamp } from "@sherd/protocol";
import { fullName, SIMPLE_COLLATION } from "../server/collection-metadata.ts";
import { errorOf, type ToolConnection } from "../server/connection.ts";
import type { Loader } from "../server/loader.ts";
import { retrying } from "../server/outage.ts";
import { readChangeLog } from "./change-log.ts";
import { nameOf, startOf } from "./follow-backup.ts";
import { formatInstant } from "./instant.ts";
import { changesKey, repeatKeyChange, shardingAfter, zoningIn } from "./key-changes.ts";
import type { Continuation, Manifest, SavedCollection, Zoning } from "./manifest.ts";

const [FLUSH_EVENTS, FLUSH_BYTES] = [10_000, 16 * 1024 * 1024];

/** Its `sharding` is the first that it has. The replay makes the later changes of its key. */
interface Tracked extends SavedCollection {
  /** It stays the same through renames, and is new for a collection that is made again under an old name. */
  readonly lineage: number;
  readonly keyChanges: readonly Doc[];
}

/** A definition is recorded when its event is read, so only the events tell which key a collection had when. */
function shardingWith(known: Tracked | undefined, event: Doc): Pick<Tracked, "sharding" | "keyChanges"> {
  const type = event.get("operationType");
  const { sharding, keyChanges = [] } = known ?? {};
  if (changesKey(event) || (type === "shardCollection" && keyChanges.length > 0))
    return { sharding, keyChanges: [...keyChanges, event] };
  if (type === "shardCollection" || (known === undefined && type !== "create"))
    return { sharding: shardingAfter(event), keyChanges };
  const recorded = shardingAfter(event);
  const balanced = sharding && recorded?.with("key", sharding.get("key")).with("unique", sharding.get("unique"));
  return { sharding: balanced ?? sharding, keyChanges };
}

/** The collections as events come. */
class Catalog {
  readonly byName = new Map<string, Tracked>();
  #lineages = 0;

  constructor(collections: readonly SavedCollection[]) {
    for (const each of collections)
      this.byName.set(fullName(each), { ...each, lineage: this.#lineages++, keyChanges: [] });
  }

  /** Gives the collection of an event about a document, or of one that changes its key. */
  apply(event: Doc): Tracked | undefined {
    const [from, to = from] = [event.get("ns"), event.get("to")] as (Doc | undefined)[];
    if (!from?.has("coll") || to === undefined) return undefined;
    const known = this.byName.get(nameOf(from));
    if (known !== undefined && event.has("documentKey")) return known;
    this.byName.delete(nameOf(from));
    if (event.get("operationType") === "drop") return undefined;
    const definition = event.get("definition") as Doc | undefined;
    const tracked: Tracked = {
      ...(known ?? { options: Doc.EMPTY, indexes: [], file: undefined, count: 0, lineage: this.#lineages++ }),
      ...shardingWith(known, event),
      ...(definition && { options: definition.get("options") as Doc, indexes: definition.get("indexes") as Doc[] }),
      database: to.get("db") as string,
      collection: to.get("coll") as string,
    };
    this.byName.set(nameOf(to), tracked);
    return event.has("documentKey") || tracked.keyChanges.at(-1) === event ? tracked : undefined;
  }
}

/** What a run of events comes to in one collection: the keys to delete, and then the documents to insert. */
class NetChange {
  readonly filters = new Map<string, Doc>();
  readonly documents = new Map<string, Doc[]>();

  add(documentKey: Doc, document: Doc | undefined): void {
    const shardKey = new ShardKey(Doc.fromEntries(documentKey.names.map((path) => [path, 1])));
    const bytesOf = (values: readonly Value[]): string => Doc.of({ values: [...values] }).bson.toString("latin1");
    const id = bytesOf([documentKey.get("_id") ?? null]);
    // An update may give its document another shard key, under which the backup may have read it already.
    const keys = [documentKey.values, ...(document ? [shardKey.valuesOf(document)] : [])];
    for (const values of keys)
      this.filters.set(
        bytesOf(values),
        Doc.fromFields(
          documentKey.names,
          values.map(($eq) => Doc.of({ $eq })),
        ),
      );
    const others = (this.documents.get(id) ?? []).filter(
      (each) => !keys.map(bytesOf).includes(bytesOf(shardKey.valuesOf(each))),
    );
    this.documents.set(id, document ? [...others, document] : others);
  }
}

export class Replay {
  /** The collections and views of the instant. `file` and `count` are those of what each began with. */
  readonly collections: readonly Tracked[];
  readonly instant: Timestamp;
  readonly #events: () => AsyncGenerator<Doc>;
  readonly #manifest: Manifest;

  private constructor(
    manifest: Manifest,
    collections: Tracked[],
    instant: Timestamp,
    events: () => AsyncGenerator<Doc>,
  ) {
    this.#manifest = manifest;
    this.collections = collections;
    this.instant = instant;
    this.#events = events;
  }

  /** With no time, it goes as far as the log does, and gives nothing if that leads to no instant. */
  static async plan(folder: string, manifest: Manifest, at: Timestamp | undefined): Promise<Replay | undefined> {
    const { continuation } = manifest;
    if (continuation === undefined) {
      if (at === undefined) return undefined;
      throw new Error("--at needs a backup that was taken with --follow");
    }
    const { closedAt, completeAt, gapIn } = await extentOf(folder, continuation);
    const earliest = fromTimestamp(continuation.firstInstant);
    const wanted = at === undefined ? completeAt : fromTimestamp(at);
    const [first, last] = [earliest, completeAt].map((time) => formatInstant(toTimestamp(time)));
    if (gapIn !== undefined && (at === undefined || wanted > completeAt))
      throw new Error(
        `the backup is damaged: changes are missing before ${gapIn}. --at gives any instant from ${first} to ${last}`,
      );
    if (at === undefined && completeAt < earliest) return undefined;
    if (wanted < earliest || wanted > completeAt)
      throw new Error(
        completeAt < earliest
          ? "the backup's changes lead to no instant"
          : `the backup has the instants from ${first} to ${last}`,
      );
    // A block can end within a transaction, whose events all have one time.
    const until = Math.min(wanted, closedAt);
    async function* events(): AsyncGenerator<Doc> {
      for await (const block of readChangeLog(folder, startOf(continuation as Continuation))) {
        for (const event of block.events) {
          if (fromTimestamp(event.get("clusterTime") as Timestamp) > until) return;
          yield event;
        }
      }
    }
    const catalog = new Catalog(manifest.collections);
    for await (const event of events()) catalog.apply(event.has("documentKey") ? event : event.detach());
    const collections = [...catalog.byName.values()].filter(
      ({ database }) => database === (continuation.database ?? database),
    );
    return new Replay(manifest, collections, toTimestamp(wanted), events);
  }

  /** The zones of the backup, with those that the replay gives to any of `targets`. */
  zoningWith({ zones, ranges }: Zoning, targets: readonly SavedCollection[]): Zoning {
    const later = (targets as Tracked[]).flatMap(({ keyChanges }) => keyChanges.map(zoningIn));
    return {
      zones: new Map([...later.flatMap((each) => [...each.zones]), ...zones]),
      ranges: [...ranges, ...later.flatMap((each) => each.ranges)],
    };
  }

  /** `targets` are some of `collections`, perhaps under other names. They have their first documents, and no indexes yet. */
  async apply(
    connection: ToolConnection,
    loader: Loader,
    targets: readonly SavedCollection[],
    hasZones: boolean,
  ): Promise<number> {
    const byLineage = new Map((targets as Tracked[]).map((each) => [each.lineage, each]));
    const catalog = new Catalog(this.#manifest.collections);
    const readBy = fromTimestamp((this.#manifest.continuation as Continuation).firstInstant);
    const isEarly = (event: Doc): boolean => fromTimestamp(event.get("clusterTime") as Timestamp) <= readBy;
    const pending = new Map<Tracked, NetChange>();
    let [applied, heldBytes] = [0, 0];
    const flush = async (): Promise<void> => {
      for (const [target, change] of pending) await store(connection, loader, target, change);
      pending.clear();
      heldBytes = 0;
    };
    for await (const event of this.#events()) {
      const target = byLineage.get(catalog.apply(event)?.lineage ?? -1);
      if (target === undefined) continue;
      const documentKey = event.get("documentKey") as Doc | undefined;
      if (documentKey === undefined) {
        await flush();
        await repeatKeyChange(connection, target, event, hasZones);
        continue;
      }
      // The backup may have read the document after a resharding, when the fields of the old key could change unseen.
      const isUnkeyed = isEarly(event) && target.keyChanges.some(isEarly);
      if (!pending.has(target)) pending.set(target, new NetChange());
      pending
        .get(target)
        ?.add(
          isUnkeyed ? Doc.of({ _id: documentKey.get("_id") }) : documentKey,
          event.get("fullDocument") as Doc | undefined,
        );
      heldBytes += event.sizeBytes;
      if (++applied % FLUSH_EVENTS === 0 || heldBytes > FLUSH_BYTES) await flush();
    }
    await flush();
    return applied;
  }
}

/** `closedAt` is the latest time whose events are all in the log. */
async function extentOf(folder: string, continuation: Continuation) {
  const start = fromTimestamp(continuation.after);
  const extent = { closedAt: start, completeAt: start, gapIn: undefined as string | undefined };
  const onGap = (file: string): void => void Object.assign(extent, { gapIn: file });
  for await (const { through, completeAt } of readChangeLog(folder, startOf(continuation), onGap))
    Object.assign(extent, { closedAt: timeBehind(through), completeAt: fromTimestamp(completeAt) });
  return extent;
}

async function store(connection: ToolConnection, loader: Loader, target: Tracked, change: NetChange): Promise<void> {
  const deletes = [...change.filters.values()].map((q) => Doc.of({ q, limit: 1, collation: SIMPLE_COLLATION }));
  await retrying(async () => {
    const reply = await connection.command(
      target.database,
      Doc.of({ delete: target.collection, deletes, ordered: false }),
    );
    const failure = (reply.get("writeErrors") as Doc[] | undefined)?.[0] ?? reply.get("writeConcernError");
    if (failure instanceof Doc) throw errorOf(failure);
  });
  async function* records() {
    yield [...change.documents.values()].flat().map((document) => ({ position: 0, document }));
  }
  await loader.load(target, records(), target.options.has("capped"));
}
