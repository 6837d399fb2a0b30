import { Code, equals, SherdError } from "@sherd/document";
import {
  COLLECTIONS,
  type CollectionRecord,
  type CreateIndexesReply,
  type CreateIndexesRequest,
  countIndexes,
  ID_PATTERN,
  type IndexSpecification,
  isIdIndex,
  KEY_VERSIONS,
  kindOf,
  type ListedIndex,
  listedIndexes,
  VIEWS,
} from "@sherd/protocol";
import { checkIndexFits, compareKindOptions, keySourceOf } from "@sherd/query";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { buildIndexes } from "./build-indexes.ts";
import { makeCollection } from "./create-collection.ts";
import { checkGlobalAllowed } from "./entry-collections.ts";
import { checkUniqueAllowed, isSameIndex } from "./index-identity.ts";
import { isRepeat, once } from "./outcomes.ts";
import { withKeyVersion } from "./outdated-indexes.ts";
import { checkUuid, ownersOf, requireCollection } from "./records.ts";

const MAX_INDEXES = 64;

/** Whether the collection has this index already. It fails if the two cannot both exist. */
function isPresent(present: readonly ListedIndex[], wanted: ListedIndex): boolean {
  const onId = equals(wanted.key, ID_PATTERN) ? present.find(isIdIndex) : undefined;
  if (wanted.clustered && !onId?.clustered)
    throw new SherdError(6243700, "clustered is an option of create; createIndexes can only restate that index");
  if (onId !== undefined) {
    if (equals(wanted.collation, onId.collation)) return true;
    throw new SherdError(Code.BadValue, "the index on _id always has the collection's collation");
  }
  const rival = present.find(({ name }) => name === wanted.name) ?? present.find((index) => isSameIndex(index, wanted));
  if (rival === undefined) return false;
  if (!isSameIndex(rival, wanted)) {
    throw new SherdError(
      Code.IndexKeySpecsConflict,
      `an index named ${wanted.name} already exists with different options or another key; drop it or choose another name`,
    );
  }
  if (rival.name !== wanted.name)
    throw new SherdError(Code.IndexOptionsConflict, `Index already exists with a different name: ${rival.name}`);
  if (compareKindOptions(rival, wanted) === "conflicting")
    throw new SherdError(
      Code.IndexOptionsConflict,
      `the index ${wanted.name} exists with other options; drop it first`,
    );
  // An application that declares a plain unique index at each start is content with a global one, wherever that is pinned.
  const isGlobalEnough =
    !wanted.global || (rival.global && rival.globalZone === (wanted.globalZone ?? rival.globalZone));
  if (
    isGlobalEnough &&
    rival.expireAfterSeconds === wanted.expireAfterSeconds &&
    !rival.prepareUnique === !wanted.prepareUnique
  )
    return true;
  throw new SherdError(
    Code.IndexOptionsConflict,
    `the index ${wanted.name} already exists with different options; collMod changes them`,
  );
}

function missingIndexes(record: CollectionRecord, specifications: readonly IndexSpecification[]): ListedIndex[] {
  const indexes = listedIndexes(record.definition);
  const before = indexes.length;
  const { kind } = record.definition;
  for (const each of specifications) {
    if (kind) kindOf({ kind })?.checkIndex?.(each, kind.options, record.definition.collation);
    const { collation, ...specification } = each;
    const index = {
      ...specification,
      collation: collation === undefined ? record.definition.collation : (collation ?? undefined),
    };
    if (isPresent(indexes, index)) continue;
    checkIndexFits(index, indexes);
    if (index.global) checkGlobalAllowed(record.definition, Code.CannotCreateIndex);
    if (index.unique || index.prepareUnique) checkUniqueAllowed(record, index, Code.CannotCreateIndex);
    if (indexes.push(index) > MAX_INDEXES)
      throw new SherdError(Code.CannotCreateIndex, `a collection can have ${MAX_INDEXES} indexes`);
  }
  return indexes.slice(before);
}

/** Applications declare their indexes at every start, and that should not wait for a migration to end. */
function replyIfAllExist(coordinator: Coordinator, request: CreateIndexesRequest): CreateIndexesReply | undefined {
  const { view, locks } = coordinator;
  const record = view.get(COLLECTIONS, request.namespace);
  if (record === undefined || isRepeat(coordinator, request) || !locks.isFree({ shared: [request.namespace] }))
    return undefined;
  checkUuid(view, request);
  const count = countIndexes(record.definition);
  return missingIndexes(record, request.indexes).length === 0
    ? { before: count, after: count, createdCollection: false }
    : undefined;
}

export async function createIndexes(
  coordinator: Coordinator,
  request: CreateIndexesRequest,
  deadline: number,
): Promise<CreateIndexesReply> {
  const { view } = coordinator;
  const { namespace, requestId } = request;
  const unchanged = replyIfAllExist(coordinator, request);
  if (unchanged !== undefined) return unchanged;
  return once(coordinator, request, { exclusive: [namespace] }, deadline, async () => {
    checkUuid(view, request);
    const createdCollection = (view.get(COLLECTIONS, namespace) ?? view.get(VIEWS, namespace)) === undefined;
    if (createdCollection) await makeCollection(coordinator, { namespace }, deadline);
    const record = requireCollection(view, namespace);
    const { definition } = record;
    const missing = missingIndexes(record, request.indexes);
    const before = countIndexes(definition);
    const reply = { before, after: before + missing.length, createdCollection };
    if (missing.length === 0) return reply;
    const versions = missing.some(keySourceOf)
      ? await coordinator.ask(ownersOf(view, definition.id)[0], KEY_VERSIONS, null)
      : {};
    const indexes = missing.map((index) => withKeyVersion(index, versions));
    const abortAtMs = request.abortsAtDeadline ? deadline : undefined;
    await buildIndexes(coordinator, definition, indexes, { outcome: { requestId, reply }, abortAtMs });
    return reply;
  });
}
