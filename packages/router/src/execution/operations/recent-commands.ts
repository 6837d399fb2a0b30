import { Doc, type Value } from "@sherd/document";
import type { Operation } from "./operation.ts";
import { shownNamespace } from "./shown-command.ts";

const SAMPLES_PER_SECOND = 100;
const BURST_SAMPLES = 500;
const MAX_COLLECTIONS = 100;
/** Of queries and of inserts, for each collection. */
const MAX_KEPT = 128;
const MAX_FROM_BATCH = 32;
const MAX_SAMPLE_BYTES = 1024;
const MAX_FIELD_BYTES = 128;

/** Marks the pipelines of `analyzeShardKey` itself, which are no queries of the application. */
export const ANALYSIS_COMMENT = "analyzeShardKey";

export interface SampledQuery {
  readonly command: string;
  readonly filter: Doc;
  readonly collation: Doc | undefined;
}

/** Each list has the oldest first. */
export interface CollectionSamples {
  /** Tells the collection from an earlier one of its name. */
  readonly createdMs: number;
  readonly queries: SampledQuery[];
  readonly inserts: Doc[];
}

const FILTER_FIELDS = new Map([
  ["find", "filter"],
  ["count", "query"],
  ["distinct", "query"],
  ["findAndModify", "query"],
  ["aggregate", "$match"],
  ["update", "q"],
  ["delete", "q"],
]);
const LISTS = new Map([
  ["insert", "documents"],
  ["update", "updates"],
  ["delete", "deletes"],
]);

/** A large document keeps only its short fields, of which shard keys are made. */
function shortened(document: Doc): Doc {
  if (document.sizeBytes <= MAX_SAMPLE_BYTES) return document;
  const isShort = (value: Value): boolean => Doc.of({ value }).sizeBytes <= MAX_FIELD_BYTES;
  return Doc.fromEntries(
    document
      .entries()
      .slice(0, 64)
      .filter(([, value]) => isShort(value)),
  );
}

/** A command's documents are views of its whole message. */
function copyOf(document: Doc): Doc {
  return Doc.fromBson(Buffer.from(document.detach().bson));
}

function keep<T>(list: T[], item: T): void {
  if (list.push(item) > MAX_KEPT) list.shift();
}

/** A sample of the latest queries and inserts of each collection, by which `analyzeShardKey` judges a key. It is never shown. */
export class RecentCommands {
  /** By namespace, the least recently used first. */
  readonly #samples = new Map<string, CollectionSamples>();
  /** Each sample puts this off, so that sampling keeps to its rate. */
  #nextAtMs = 0;

  of(namespace: string, createdMs: number): CollectionSamples {
    const known = this.#samples.get(namespace);
    return known?.createdMs === createdMs ? known : { createdMs, queries: [], inserts: [] };
  }

  add(operation: Operation): void {
    const { startedAt, command, body, router } = operation;
    if (startedAt < this.#nextAtMs || !(FILTER_FIELDS.has(command.name) || command.name === "insert")) return;
    const namespace = shownNamespace(operation);
    const collection = router.catalog.view.collection(namespace);
    if (collection === undefined || body.get("comment") === ANALYSIS_COMMENT) return;
    const samples = this.of(namespace, collection.createdMs);
    const list = LISTS.get(command.name);
    const items = (list ? body.get(list) : [body]) as readonly Doc[];
    const count = Math.min(items.length, MAX_FROM_BATCH);
    for (let i = 0; i < count; i++) {
      const item = items[Math.floor((i * items.length) / count)];
      if (command.name === "insert") keep(samples.inserts, copyOf(shortened(item)));
      else this.#addQuery(samples, command.name, item);
    }
    this.#samples.delete(namespace);
    this.#samples.set(namespace, samples);
    if (this.#samples.size > MAX_COLLECTIONS) this.#samples.delete(this.#samples.keys().next().value as string);
    const intervalMs = 1000 / SAMPLES_PER_SECOND;
    this.#nextAtMs = Math.max(this.#nextAtMs, startedAt - BURST_SAMPLES * intervalMs) + count * intervalMs;
  }

  #addQuery({ queries }: CollectionSamples, command: string, statement: Doc): void {
    const holder = command === "aggregate" ? (statement.get("pipeline") as Value[])[0] : statement;
    const [given, collation] = [
      holder instanceof Doc ? holder.get(FILTER_FIELDS.get(command) as string) : undefined,
      statement.get("collation"),
    ];
    const filter = given instanceof Doc ? given : Doc.EMPTY;
    if (filter.sizeBytes > MAX_SAMPLE_BYTES) return;
    keep(queries, {
      command,
      filter: copyOf(filter),
      collation: collation instanceof Doc ? copyOf(collation) : undefined,
    });
  }
}
