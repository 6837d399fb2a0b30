import { Code, type Doc, notSupported, SherdError } from "@sherd/document";
import { databaseOf, MAX_VIEW_DEPTH, type RoutedCollection, VIEWS, type ViewRecord } from "@sherd/protocol";
import { type Collation, parseCollation, sameCollation } from "@sherd/query";
import { VIRTUAL_COLLECTIONS, type VirtualCollections } from "../catalog/virtual-collections.ts";
import { checkUsableInTransaction } from "../operations/in-transaction.ts";
import type { Operation } from "../operations/operation.ts";
import { Reading, type ReadOptions } from "./reading.ts";
import { CollectionChanged } from "./scatter.ts";

const BUCKETS = ".system.buckets.";
const NO_STAGES: readonly Doc[] = [];

/** What a namespace stands for. With neither `collection` nor `virtual`, there are no documents. */
export interface Source {
  /** Where the documents are: for a view, the collection beneath it. */
  readonly namespace: string;
  readonly collection?: RoutedCollection;
  readonly virtual?: VirtualCollections;
  readonly view?: ViewRecord;
  /** The stages of the view and of those it is defined on, innermost first. */
  readonly stages: readonly Doc[];
}

function virtualOf(namespace: string): VirtualCollections | undefined {
  for (const collections of VIRTUAL_COLLECTIONS) if (collections.has(namespace)) return collections;
  return undefined;
}

/** The collection, if the router already knows that the namespace is a stored one. */
export function knownCollection({ router }: Operation, namespace: string): RoutedCollection | undefined {
  return router.catalog.view.collection(namespace);
}

function cachedSource(operation: Operation, named: string): Source {
  const { catalog } = operation.router;
  // mongodump reads a time series under this name, and must not take it for empty.
  if (named.includes(BUCKETS) && catalog.view.collection(named.replace(BUCKETS, ".")) !== undefined)
    throw notSupported("Reading the buckets of a time series, which sherd backup and mongoexport do not need,");
  const view = catalog.view.get(VIEWS, named);
  let [namespace, stages] = [named, NO_STAGES];
  for (let next = view, depth = 0; next !== undefined; next = catalog.view.get(VIEWS, namespace), depth++) {
    if (depth === MAX_VIEW_DEPTH)
      throw new SherdError(Code.ViewDepthLimitExceeded, `${named} lies on more than ${MAX_VIEW_DEPTH} views`);
    namespace = `${databaseOf(named)}.${next.viewOn}`;
    stages = [...next.pipeline, ...stages];
  }
  // Format 1 let users store a collection named admin.system.users, which must stay readable.
  const collection = knownCollection(operation, namespace);
  return { namespace, collection, virtual: collection ? undefined : virtualOf(namespace), view, stages };
}

export async function findSource(operation: Operation, named: string): Promise<Source> {
  const { catalog } = operation.router;
  const { transaction } = operation;
  const isKnown = knownCollection(operation, named) !== undefined;
  if (!isKnown) transaction?.chooseTime();
  const isCurrent = isKnown || (await catalog.refresh());
  let source = cachedSource(operation, named);
  if (!isCurrent && source.collection === undefined && source.virtual === undefined) {
    await catalog.confirm(source.namespace, operation.deadline);
    source = cachedSource(operation, named);
  }
  if (source.virtual !== undefined && transaction !== undefined) checkUsableInTransaction(source.namespace);
  if (source.collection === undefined) transaction?.noteMissing(source.namespace);
  return source;
}

/** A view is only ever read under its own collation. */
export function checkViewCollation(view: ViewRecord | undefined, collation: Collation | undefined): void {
  if (view === undefined || sameCollation(parseCollation(view.collation), collation)) return;
  throw new SherdError(
    Code.OptionNotSupportedOnView,
    `the view ${view.namespace} cannot be read under another collation`,
  );
}

/** Starts a read of a namespace, and starts it again if the collection is dropped or re-keyed while it opens. */
export function startReading<T>(
  operation: Operation,
  namespace: string,
  options: ReadOptions,
  open: (reading: Reading, source: Source) => Promise<T>,
  found?: Source,
): Promise<T> {
  const collection = knownCollection(operation, namespace);
  const source = found ?? (collection && { namespace, collection, stages: NO_STAGES });
  if (source === undefined)
    return findSource(operation, namespace).then((each) => startReading(operation, namespace, options, open, each));
  const collation = options.collation ?? (source.view ?? source.collection?.definition)?.collation;
  const reading = new Reading(operation, collation, options);
  reading.definition = source.collection?.definition;
  checkViewCollation(source.view, reading.collation);
  return open(reading, source).catch((error) => {
    reading.close();
    if (error instanceof CollectionChanged) return startReading(operation, namespace, options, open);
    throw error;
  });
}
