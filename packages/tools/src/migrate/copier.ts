// Brings one collection over: its definition, then its documents in `_id` order, a portion at a time.
import { Code, Doc } from "@sherd/document";
import type { Definition } from "../backup/manifest.ts";
import { keepsNaturalOrder, scanCollection } from "../backup/scan-collection.ts";
import type { SourceRecord } from "../files/formats.ts";
import { dropCollection, findCollection, fullName } from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import { Loader } from "../server/loader.ts";
import type { Claim, ProgressRecord } from "./progress-record.ts";
import type { Source } from "./source.ts";
import { canBecome, type OnRefusal, refusalLine, type Target } from "./target.ts";

/** What is copied between two entries in the progress record, and so at most twice after a crash. */
const [PORTION_DOCUMENTS, PORTION_BYTES] = [50_000, 64 * 1024 * 1024];

export interface Migration {
  readonly source: Source;
  readonly target: Target;
  readonly record: ProgressRecord;
  /** The documents that this run has read for its copies. */
  copied: number;
  /**
   * Set while changes are still to come. A copy made under writes can hold duplicates that the source never had at one
   * time, and that keep a unique index from being built. Such collections wait here for another try.
   */
  awaitingIndexes: Map<string, Namespace> | undefined;
  /** Something of the source is not in the target. */
  report(problem: string): void;
}

export class Copier {
  readonly #migration: Migration;
  readonly #loader: Loader;
  #current = "";

  /** `loading` is a connection to the target of this copier's own. */
  constructor(migration: Migration, loading: ToolConnection) {
    this.#migration = migration;
    // A duplicate is a document that is copied again after a crash, or one that has changed since the copy began and
    // so is among the changes to follow. The final comparison would show any other.
    const onLeftOut = (_: number, problem: string, code?: number): void => {
      if (code !== Code.DuplicateKey) migration.report(`a document of ${this.#current}: ${problem}`);
    };
    this.#loader = new Loader(
      loading,
      onLeftOut,
      Doc.of({ bypassDocumentValidation: true, writeConcern: Doc.of({ w: "majority" }) }),
    );
  }

  /** Drops the target's copy, if the migration made one. */
  async discard(namespace: Namespace): Promise<void> {
    const { record, target } = this.#migration;
    const claim = record.claims.get(fullName(namespace));
    if (claim === undefined) return;
    if (claim.phase !== "skipped") {
      await record.save({ ...claim, phase: "creating" });
      await dropCollection(target.connection, namespace);
    }
    await record.forget(namespace);
  }

  /** Gives the target the collection as the source defines it now, and its documents if they were never copied. */
  async bringOver(namespace: Namespace): Promise<void> {
    const { source, target, record, awaitingIndexes } = this.#migration;
    const onRefusal: OnRefusal = (what, error) => {
      if (error.code === Code.DuplicateKey && awaitingIndexes !== undefined)
        awaitingIndexes.set(fullName(namespace), namespace);
      else this.#migration.report(refusalLine(namespace, what, error));
    };
    awaitingIndexes?.delete(fullName(namespace));
    const wanted = await source.definitionOf(namespace);
    let claim = record.claims.get(fullName(namespace));
    const isUnfit = (has: Claim, to: Definition): boolean =>
      has.phase === "creating" || !canBecome(has, to) || (has.phase === "copying" && keepsNaturalOrder(has));
    if (claim !== undefined && (wanted === undefined || isUnfit(claim, wanted))) {
      await this.discard(namespace);
      claim = undefined;
    }
    if (wanted === undefined) return;
    claim ??= await this.#create(wanted, onRefusal);
    if (claim.phase === "skipped") return;
    if (claim.phase === "copying") claim = await this.#copy(claim, wanted);
    await record.save({ ...(await target.alter(claim, wanted, onRefusal)), phase: "copied" });
  }

  /** Only the indexes that may serve the shard key come before the documents: the others are built faster afterwards. */
  async #create(wanted: Definition, onRefusal: OnRefusal): Promise<Claim> {
    const { target, record } = this.#migration;
    const existing = await findCollection(target.connection, wanted);
    if (existing !== undefined)
      throw new Error(`${fullName(wanted)} has appeared in the target, and is not this migration's; drop it there`);
    await record.save({ ...wanted, phase: "creating" });
    const made = await target.create(wanted, onRefusal);
    const key = (wanted.sharding?.get("key") as Doc | undefined)?.names[0];
    const indexes = wanted.indexes.filter((index) => (index.get("key") as Doc).names[0] === key);
    const claim: Claim = made
      ? {
          ...(await target.alter(made, { ...wanted, indexes }, onRefusal)),
          phase: made.options.has("viewOn") ? "copied" : "copying",
        }
      : { ...wanted, phase: "skipped" };
    await record.save(claim);
    return claim;
  }

  async #copy(start: Claim, wanted: Definition): Promise<Claim> {
    const migration = this.#migration;
    const { connection, readConcern } = migration.source;
    const isOrdered = keepsNaturalOrder(start);
    const batches = isOrdered
      ? connection.batches(start.database, Doc.of({ find: start.collection, readConcern }))
      : scanCollection(connection, wanted, { fromId: start.lastId, readConcern });
    let [claim, isDone] = [start, false];
    async function* portion(): AsyncGenerator<SourceRecord[]> {
      for (let count = 0, bytes = 0; count < PORTION_DOCUMENTS && bytes < PORTION_BYTES; ) {
        const { done, value } = await batches.next();
        isDone = done === true;
        if (done) return;
        count += value.length;
        bytes += value.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
        migration.copied += value.length;
        if (!isOrdered) claim = { ...claim, lastId: value[value.length - 1].get("_id") };
        yield value.map((document) => ({ position: 0, document }));
      }
    }
    this.#current = fullName(start);
    while (!isDone) {
      await this.#loader.load(start, portion(), isOrdered);
      await migration.record.save(claim);
    }
    return { ...claim, lastId: undefined };
  }
}
