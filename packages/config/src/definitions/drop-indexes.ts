import { Code, Doc, SherdError } from "@sherd/document";
import {
  COLLECTIONS,
  type CollectionRecord,
  countIndexes,
  type DropIndexesRequest,
  ID_INDEX_NAME,
  type IndexSelector,
  isIdIndex,
  type ListedIndex,
  listedIndexes,
  showIndex,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { definitionEvent } from "./announce.ts";
import { abortBuilds } from "./build-indexes.ts";
import { isShardKeyIndex, matchesSelector, selectIndex } from "./index-identity.ts";
import { isRepeat, once, outcomeRow } from "./outcomes.ts";
import { redefine } from "./publish.ts";
import { checkUuid, requireCollection } from "./records.ts";

/** Aborts a build that is making one of these indexes, and gives the indexes that it was making. */
function abortBuildOf(coordinator: Coordinator, request: DropIndexesRequest): ListedIndex[] {
  const { namespace, indexes, uuid } = request;
  const building =
    coordinator.view.get(COLLECTIONS, namespace)?.definition.indexes.filter((index) => index.building) ?? [];
  const isMeant = (index: ListedIndex): boolean =>
    indexes === "all" || indexes.some((selector) => matchesSelector(index, selector));
  if (uuid !== undefined || isRepeat(coordinator, request) || !building.some(isMeant)) return [];
  abortBuilds(coordinator, namespace);
  return building;
}

function remainingAfter(
  record: CollectionRecord,
  selectors: readonly IndexSelector[],
  aborted: readonly ListedIndex[],
): ListedIndex[] {
  let remaining = listedIndexes(record.definition);
  for (const selector of selectors) {
    const isMeant = (index: ListedIndex): boolean => matchesSelector(index, selector);
    if (aborted.some(isMeant) && !remaining.some(isMeant)) continue;
    const index = selectIndex(remaining, selector);
    if (index.clustered) throw new SherdError(5979800, "a clustered index cannot be dropped");
    if (index.name === ID_INDEX_NAME) throw new SherdError(Code.InvalidOptions, "cannot drop _id index");
    if (isShardKeyIndex(record, index))
      throw new SherdError(
        Code.CannotDropShardKeyIndex,
        `${index.name} is the shard key's index and cannot be dropped`,
      );
    remaining = remaining.filter((each) => each !== index);
  }
  return remaining;
}

export function dropIndexes(
  coordinator: Coordinator,
  request: DropIndexesRequest,
  deadline: number,
): Promise<{ before: number }> {
  const { view } = coordinator;
  const aborted = abortBuildOf(coordinator, request);
  return once(coordinator, request, { exclusive: [request.namespace] }, deadline, async () => {
    checkUuid(view, request);
    const record = requireCollection(view, request.namespace);
    const { definition } = record;
    const listed = listedIndexes(definition);
    const remaining =
      request.indexes === "all"
        ? listed.filter((index) => isIdIndex(index) || isShardKeyIndex(record, index))
        : remainingAfter(record, request.indexes, aborted);
    const indexes = definition.indexes.filter((index) => remaining.some(({ id }) => id === index.id));
    const dropsOrder = listed.some(
      ({ id, name }) => id === undefined && !remaining.some((index) => index.name === name),
    );
    const kind = definition.kind && dropsOrder ? { ...definition.kind, isOrderUnlisted: true } : definition.kind;
    const dropped = listed.filter(({ name }) => !remaining.some((index) => index.name === name));
    const operationDescription = Doc.of({ indexes: dropped.map(showIndex) });
    const event = definitionEvent("dropIndexes", definition, { operationDescription });
    const reply = { before: countIndexes(definition) };
    if (indexes.length < definition.indexes.length || dropsOrder)
      await redefine(
        coordinator,
        { ...definition, indexes, kind },
        outcomeRow(coordinator, request.requestId, reply),
        event,
      );
    return reply;
  });
}
