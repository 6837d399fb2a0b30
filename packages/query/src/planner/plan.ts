// A plan is a tree. Its leaves read keys, and each node above passes on some of the rows of those below it.
// This file has the trees that the planner builds, and the contract of the nodes that run them on a shard.
import type { Doc } from "@sherd/document";
import type { Filter } from "../filters/filter.ts";
import type { KeyInterval } from "../indexes/index-bounds.ts";
import type { Index } from "../indexes/index-definition.ts";
import type { Ranges } from "../indexes/value-ranges.ts";
import type { Scope } from "../scope.ts";

export type Plan =
  | ScanPlan
  | SamplePlan
  | UnionPlan
  | MergePlan
  | UniquePlan
  | KeySortPlan
  | FetchPlan
  | CoverPlan
  | FirstOfEachPlan
  | WindowPlan
  | CustomPlan;

/**
 * One of the values that an entry is made of: a field of the index or, after those, of the document's locator (its
 * shard key and `_id`). Entries are in the order of their columns.
 */
export interface KeyColumn {
  readonly path: string;
  readonly descending: boolean;
  readonly hashed: boolean;
  readonly holdsArrays: boolean;
  /** The index whose field it is. */
  readonly owner: Index;
  /** The stored values that the scan gives. */
  readonly ranges: Ranges;
}

/** Reads the entries of an index or, if that is clustered, the documents themselves. */
export interface ScanPlan {
  readonly kind: "scan";
  readonly index: Index;
  /** Ascending and disjoint, whichever way they are scanned. */
  readonly intervals: readonly KeyInterval[];
  readonly reverse: boolean;
  /** None if the keys are not made of fields. */
  readonly columns: readonly KeyColumn[];
  /** For each column, bounds that the intervals do not enforce. The scan seeks past entries outside them. */
  readonly columnBounds?: readonly (readonly KeyInterval[] | undefined)[] | undefined;
  /** Conditions on the value of one column, which spare the fetch of a document that fails them. */
  readonly tests?: readonly { readonly column: number; readonly filter: Filter }[] | undefined;
  /** Conditions on the fields within one column, such as the meta value of a time series. The scan seeks past a value that fails. */
  readonly groupTest?: { readonly column: number; readonly filter: Filter } | undefined;
  /** The test of an index whose keys are not made of fields. `start` is that of the index key. */
  readonly acceptsKey?: ((bytes: Buffer, start: number) => boolean) | undefined;
  /** Each interval starts at the whole locator of its only document, so it is read with one get. */
  readonly isLookup?: boolean | undefined;
  /** A scan of all documents that is there for their order, as that of an index would be. */
  readonly isForOrder?: boolean | undefined;
  /** Each page of keys comes with its documents, from one call and one instant. */
  readonly withDocuments?: boolean | undefined;
  /** What the fetch above will ask of each document. One that surely fails may come as an empty document. */
  readonly laterTests?: readonly Filter[] | undefined;
}

/** The keys of `size` documents, picked at random. */
export interface SamplePlan {
  readonly kind: "sample";
  /** The clustered one. */
  readonly index: Index;
  readonly size: number;
  readonly documentCount: number;
}

/** The rows of each input in turn. */
export interface UnionPlan {
  readonly kind: "union";
  readonly inputs: readonly Plan[];
}

/** Where the fields of a sort are in a scan's entries. */
export interface KeyOrder {
  readonly columns: readonly KeyColumn[];
  /** For each field of the sort: its column, and whether that is stored in the opposite direction. */
  readonly parts: readonly { readonly column: number; readonly isInverted: boolean }[];
}

/** Interleaves scans that are each in the order of one sort. */
export interface MergePlan {
  readonly kind: "merge";
  readonly inputs: readonly ScanPlan[];
  /** One for each input. */
  readonly orders: readonly KeyOrder[];
}

/** Passes on only the first row of each document. */
export interface UniquePlan {
  readonly kind: "unique";
  readonly input: Plan;
}

/** The first `limit` entries in an order that their keys hold, so that only their documents are fetched. */
export interface KeySortPlan {
  readonly kind: "keySort";
  readonly input: Plan;
  readonly order: KeyOrder;
  readonly limit: number;
}

/** Gives each row its document, and drops those that do not match. */
export interface FetchPlan {
  readonly kind: "fetch";
  readonly input: Plan;
  /** What the rows below may fail. */
  readonly residual: Filter | undefined;
  /** For a document that is read after its entry, and so may have changed in between. */
  readonly recheck: Filter | undefined;
  /** Adds the metadata that the query has asked for to a document that matches. */
  readonly annotate?: ((document: Doc) => Doc) | undefined;
}

/** Makes each row's document from its key. Where the key does not tell a value exactly, it fetches. */
export interface CoverPlan {
  readonly kind: "cover";
  readonly input: Plan;
  readonly columns: readonly KeyColumn[];
  /** The columns to restore, ascending. */
  readonly wanted: readonly number[];
  readonly recheck: Filter;
}

/** A skip scan: after each row, its one scan seeks past all entries that share the first `columnCount` values. */
export interface FirstOfEachPlan {
  readonly kind: "firstOfEach";
  readonly input: Plan;
  readonly columnCount: number;
  /** A null key may stand for a missing field. The scan skips those only after a row with a real null at this path. */
  readonly nullPath?: string | undefined;
}

export interface WindowPlan {
  readonly kind: "skip" | "limit";
  readonly input: Plan;
  readonly count: number;
}

/** A node that brings its own code, as the search of a text or geospatial index does. */
export interface CustomPlan {
  readonly kind: "custom";
  /** For `explain`: the node's name, and its other fields. */
  readonly stage: string;
  readonly details: Doc;
  /** `position` is undefined at the start, and otherwise what the node's `position` gave. */
  open(host: NodeHost, position: unknown): PlanNode;
}

export interface NodeHost {
  readonly scope: Scope;
  /** Where the index key starts in the store key of an entry. */
  readonly indexKeyOffset: number;
  /** A text that tells the document of the index entry that ends at `keyEnd` from all others. */
  locatorOf(bytes: Buffer, keyEnd: number): string;
  /** A node that gives rows without scanning asks this before each, and pauses if so. */
  mustPause(): boolean;
  /** Starts a plan of the node's own making. Its scans leave out other shards' documents, and their work is counted. */
  open(plan: Plan, position?: unknown): PlanNode;
}

export enum Step {
  /** `row` has the next row. */
  Row = 0,
  /** The read has had its share of the thread. A node passes this on, and goes on at the next call. */
  Paused = 1,
  Ended = 2,
}

/** The store key of an index entry or a document is `bytes[keyStart, keyEnd)`. */
export interface Row {
  bytes: Buffer;
  keyStart: number;
  keyEnd: number;
  document: Doc | undefined;
}

export interface PlanNode {
  /** The last row. The next call of `next` may change this object, but not the bytes or the document in it. */
  readonly row: Row;
  /** `wanted` is about how many more rows the caller will take, which tells scans how far to read ahead. */
  next(wanted: number): Step;
  /** Passes over at most so many rows that it has at hand, for less than `next` would take, and tells how many. */
  pass?(most: number): number;
  /** Data from which the same plan goes on after the last row, in any thread. It must survive a structured clone. */
  position(): unknown;
  /** Goes back to the start, and reads its plan anew. Only the nodes of prepared finds need it. */
  restart?(): void;
}

export function inputsOf(plan: Plan): readonly Plan[] {
  if ("inputs" in plan) return plan.inputs;
  return "input" in plan ? [plan.input] : [];
}

/** The rows of a node, each with another document. */
export function mapDocuments(input: PlanNode, map: (document: Doc, row: Row) => Doc): PlanNode {
  return {
    get row() {
      return input.row;
    },
    next(wanted) {
      const step = input.next(wanted);
      if (step === Step.Row) input.row.document = map(input.row.document as Doc, input.row);
      return step;
    },
    position: () => input.position(),
  };
}
