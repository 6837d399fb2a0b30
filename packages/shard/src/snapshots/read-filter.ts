import { Doc, SherdError } from "@sherd/document";
import type { KeyRange, QueryContext } from "@sherd/protocol";
import { compileFilter, type Predicate, parseCollation, parseFilter, Scope } from "@sherd/query";
import { Budget, GaveWay } from "@sherd/runtime";
import { collectionIdOf, DOCUMENT_PREFIX_BYTES, locatorInRanges } from "@sherd/storage";

/** A document's two images. */
export interface Images {
  readonly key: Buffer;
  readonly before: Doc | undefined;
  readonly after: Doc | undefined;
}

/** A filter that takes longer than this on one document counts as a match. */
const TEST_LIMITS = { sliceMs: 4, stretchMs: 50 };

/** The documents on which a statement's result depends. It may say yes for more, but never for fewer. */
export class ReadFilter {
  readonly collectionId: number;
  readonly ranges: readonly KeyRange[];
  readonly #filter: Doc;
  readonly #context: Omit<QueryContext, "allowDiskUse">;
  #predicate: Predicate | undefined;

  constructor(
    collectionId: number,
    ranges: readonly KeyRange[],
    filter: Doc,
    context: Omit<QueryContext, "allowDiskUse">,
  ) {
    this.collectionId = collectionId;
    this.ranges = ranges;
    this.#filter = filter;
    this.#context = context;
  }

  /** For all documents of the ranges. */
  static wide(collectionId: number, ranges: readonly KeyRange[]): ReadFilter {
    return new ReadFilter(collectionId, ranges, Doc.EMPTY, { nowMs: 0 });
  }

  get isWide(): boolean {
    return this.#filter === Doc.EMPTY && this.#context.nowMs === 0;
  }

  get sizeBytes(): number {
    return this.#filter.sizeBytes + (this.#context.variables?.sizeBytes ?? 0);
  }

  /** Whether the statement could have another result before the change than after it. */
  isAffectedBy(change: Images): boolean {
    const { key } = change;
    if (
      collectionIdOf(key) !== this.collectionId ||
      !locatorInRanges(this.ranges, key, DOCUMENT_PREFIX_BYTES, key.length)
    )
      return false;
    return this.#matches(change.after) || this.#matches(change.before);
  }

  #matches(document: Doc | undefined): boolean {
    if (document === undefined) return false;
    try {
      const { collation, variables, nowMs: now, userRoles } = this.#context;
      this.#predicate ??= compileFilter(
        parseFilter(this.#filter),
        new Scope({
          collation: parseCollation(collation),
          variables,
          now,
          userRoles,
          budget: new Budget(undefined, TEST_LIMITS),
        }),
      );
      return this.#predicate(document);
    } catch (error) {
      // Some filters, such as a text search, have no meaning without their index.
      if (!(error instanceof SherdError || error instanceof GaveWay)) throw error;
      this.#predicate = () => true;
      return true;
    }
  }
}
