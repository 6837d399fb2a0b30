import { Doc } from "@sherd/document";
import {
  type CollectionDefinition,
  defaultIndexName,
  type IndexDefinition,
  listedIndexes,
  ShardKey,
  storedOrder,
} from "@sherd/protocol";
import {
  type Collation,
  compileValidator,
  type Index,
  PlanCache,
  parseCollation,
  prepareIndex,
  Scope,
  type Validator,
} from "@sherd/query";
import { Budget } from "@sherd/runtime";
import { DocumentKeys } from "@sherd/storage";
import { collectionNote } from "../history/notes.ts";
import type { KeyCeiling } from "./key-ceiling.ts";
import { OwnedRanges } from "./owned-ranges.ts";

/** The id under which `keyArrayFields` is recorded. Those of indexes start at 1. */
export const DOCUMENT_ORDER_ID = 0;

/** An index that has entries of its own. */
export interface StoredIndex {
  readonly definition: IndexDefinition;
  /** Its `arrayFields` and `lossyFields` are kept up to date. */
  readonly index: Index;
}

/** One definition of a collection, compiled. A new definition makes a new object, with the same `ranges`. */
export class Collection {
  readonly id: number;
  readonly definition: CollectionDefinition;
  readonly ranges: OwnedRanges;
  readonly shardKey: ShardKey;
  readonly keys: DocumentKeys;
  readonly collation: Collation | undefined;
  /** Those being built included. */
  readonly indexes: readonly StoredIndex[];
  /** Those of `indexes` that also have entries across shards. */
  readonly globalIndexes: readonly StoredIndex[];
  /** For the planner: the order of the documents, by shard key, and then the finished indexes. */
  plannable: Index[];
  readonly plans = new PlanCache();
  /** Only on the primary, from the first insert on. */
  ceiling: KeyCeiling | undefined;
  /** The write that the validator is running for, which its time counts against. */
  readonly #validatorBudget = new Budget();
  #validator: Validator | undefined;
  #note: Buffer | undefined;
  #keyArrayFields = 0;

  constructor(definition: CollectionDefinition, previous?: Collection) {
    this.id = definition.id;
    this.definition = definition;
    this.ranges = previous?.ranges ?? new OwnedRanges();
    this.ceiling = previous?.ceiling;
    this.shardKey = new ShardKey(definition.shardKey);
    this.keys = new DocumentKeys(definition.id, this.shardKey, storedOrder(definition));
    this.collation = parseCollation(definition.collation);
    this.indexes = definition.indexes.map((each) => {
      const { arrayFields, lossyFields } = previous?.indexWithId(each.id)?.index ?? {};
      return { definition: each, index: prepareIndex({ ...each, arrayFields, lossyFields }) };
    });
    this.globalIndexes = this.indexes.filter((each) => each.definition.entries !== undefined);
    this.plannable = this.indexes.filter((each) => !each.definition.building).map(({ index }) => index);
    this.plannable.unshift(this.#clusteredIndex(previous?.keyArrayFields ?? 0));
  }

  /** A bit for each field of the documents' keys in which some document has an array. */
  get keyArrayFields(): number {
    return this.#keyArrayFields;
  }

  set keyArrayFields(bits: number) {
    this.plannable = [this.#clusteredIndex(bits), ...this.plannable.slice(1)];
    this.plans.clear();
  }

  /** What the history says of it. */
  get note(): Buffer {
    this.#note ??= collectionNote(this.definition);
    return this.#note;
  }

  indexWithId(id: number): StoredIndex | undefined {
    return this.indexes.find(({ definition }) => definition.id === id);
  }

  /** In the ranges of this shard. It takes time in proportion to their number. */
  get documentCount(): number {
    return this.ranges.all.reduce((sum, { documents }) => sum + documents, 0);
  }

  /** How a write's document fails the validator, if it does. */
  violationOf(document: Doc, payer: Budget): Doc | undefined {
    if (this.definition.validation === undefined) return undefined;
    this.#validatorBudget.payer = payer;
    try {
      return this.validator?.(document);
    } finally {
      this.#validatorBudget.payer = undefined;
    }
  }

  #clusteredIndex(keyArrayFields: number): Index {
    const { definition } = this;
    this.#keyArrayFields = keyArrayFields;
    const { names, values } = storedOrder(definition) ?? definition.shardKey;
    // A key holds an array whole, so it cannot bound a search for an element. No query names a path that starts with $.
    const paths = names.map((path, at) => (keyArrayFields & (1 << at) ? `$array${at}` : path));
    const key = Doc.fromFields(paths, values);
    const listedAs = definition.kind && listedIndexes(definition).filter(({ id }) => id === undefined);
    return prepareIndex({ name: listedAs?.[0]?.name ?? defaultIndexName(key), key, clustered: true, listedAs });
  }

  /** None if there is no validator, or it is off. */
  get validator(): Validator | undefined {
    const { validation } = this.definition;
    if (validation === undefined || validation.level === "off") return undefined;
    this.#validator ??= compileValidator(
      validation.validator,
      new Scope({ collation: this.collation, now: "live", budget: this.#validatorBudget }),
    );
    return this.#validator;
  }
}
