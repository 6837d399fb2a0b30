import { Binary, Code, Doc, hasCode, SherdError, UUID_SUBTYPE, type Value } from "@sherd/document";
import {
  type CollectionRecord,
  collectionOptions,
  ID_INDEX_NAME,
  type IndexChange,
  type IndexDefinition,
  kindOf,
  listedIndexes,
  type ModifyRequest,
  modifyKind,
  VIEWS,
  validationOf,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { definitionEvent } from "./announce.ts";
import { findDuplicates } from "./find-duplicates.ts";
import { checkUniqueAllowed, isSameIndex, isShardKeyIndex, selectIndex } from "./index-identity.ts";
import { changeScope } from "./index-scope.ts";
import { once, outcomeRow } from "./outcomes.ts";
import { redefine } from "./publish.ts";
import { checkDefinitionSize, checkUuid, requireCollection } from "./records.ts";
import { modifyView } from "./views.ts";

function indexToChange(record: CollectionRecord, change: IndexChange): IndexDefinition {
  const index = selectIndex(listedIndexes(record.definition), change.index);
  if (index.clustered) {
    const code = change.hidden === undefined ? Code.IndexNotFound : 6011800;
    throw new SherdError(
      code,
      "a clustered index cannot be hidden, and its expiry is the collection's expireAfterSeconds",
    );
  }
  if (index.name === ID_INDEX_NAME) {
    throw new SherdError(
      change.hidden === undefined ? Code.InvalidOptions : Code.BadValue,
      "the index on _id cannot be changed or hidden",
    );
  }
  const stored = record.definition.indexes.find((each) => each === index);
  if (stored === undefined || (change.hidden && isShardKeyIndex(record, index))) {
    throw new SherdError(
      Code.InvalidOptions,
      `${index.name} is the order of the documents or the shard key's index, and cannot be changed or hidden`,
    );
  }
  if (change.expireAfterSeconds !== undefined && index.key.size > 1) {
    throw new SherdError(Code.InvalidOptions, "only an index on one field can have expireAfterSeconds");
  }
  if ((change.unique || change.prepareUnique) && !index.unique) {
    if (index.key.values.includes("hashed")) throw new SherdError(16764, "a hashed index cannot be unique");
    checkUniqueAllowed(record, index, Code.InvalidOptions);
  }
  return stored;
}

/** With `prepareUnique` no new duplicate can come, so one search that finds none proves the index unique. */
async function checkConvertible(
  coordinator: Coordinator,
  { definition }: CollectionRecord,
  index: IndexDefinition,
  dryRun: boolean,
): Promise<void> {
  if (!index.prepareUnique && !dryRun)
    throw new SherdError(Code.InvalidOptions, `set prepareUnique on ${index.name} before unique`);
  const twin = definition.indexes.find((other) => isSameIndex(other, { ...index, unique: true }));
  if (twin) throw new SherdError(Code.IndexOptionsConflict, `${twin.name} is that unique index already`);
  try {
    await findDuplicates(coordinator, { collectionId: definition.id, indexIds: [index.id] });
  } catch (error) {
    if (!hasCode(error, Code.DuplicateKey)) throw error;
    throw new SherdError(
      Code.CannotConvertIndexToUnique,
      `${index.name} cannot become unique: ${error.message}`,
      error.details,
    );
  }
}

function changed(index: IndexDefinition, change: IndexChange): IndexDefinition {
  const unique = index.unique || change.unique;
  return {
    ...index,
    hidden: (change.hidden ?? index.hidden) || undefined,
    expireAfterSeconds: change.expireAfterSeconds ?? index.expireAfterSeconds,
    unique,
    prepareUnique: (!unique && (change.prepareUnique ?? index.prepareUnique)) || undefined,
  };
}

function describeChange(before: IndexDefinition, after: IndexDefinition, change: IndexChange): Doc {
  const seconds = (value: number | undefined): bigint | undefined =>
    change.expireAfterSeconds === undefined || value === undefined ? undefined : BigInt(value);
  const flag = (name: "hidden" | "prepareUnique"): Record<string, boolean> =>
    change[name] === undefined || !before[name] === !after[name]
      ? {}
      : { [`${name}_old`]: !!before[name], [`${name}_new`]: !!after[name] };
  return Doc.of({
    expireAfterSeconds_old: seconds(before.expireAfterSeconds),
    expireAfterSeconds_new: seconds(after.expireAfterSeconds),
    ...flag("hidden"),
    ...flag("prepareUnique"),
    unique_new: after.unique && !before.unique ? true : undefined,
  });
}

function modificationOf(record: CollectionRecord, { validation, index, keepsImages, kindChange }: ModifyRequest): Doc {
  const { definition } = record;
  const before = index && indexToChange(record, index);
  const options = (["hidden", "expireAfterSeconds", "prepareUnique", "unique", "global", "globalZone"] as const).filter(
    (name) => index?.[name] !== undefined,
  );
  const operationDescription = Doc.fromEntries([
    [
      "index",
      index && Doc.fromEntries([["name", before?.name], ...options.map((name) => [name, index[name]] as const)]),
    ],
    ...validation.entries(),
    ...(Object.entries(kindChange ?? {}).filter(([, value]) => typeof value !== "object") as [string, Value][]),
    ["changeStreamPreAndPostImages", keepsImages === undefined ? undefined : Doc.of({ enabled: keepsImages })],
  ]);
  const stateBeforeChange = Doc.of({
    collectionOptions: Doc.fromEntries([
      ["uuid", new Binary(UUID_SUBTYPE, definition.uuid)],
      ...collectionOptions(definition).entries(),
    ]),
    indexOptions:
      before &&
      Doc.fromEntries(
        options.map((name) => [
          name,
          before[name] ?? (name === "expireAfterSeconds" || name === "globalZone" ? undefined : false),
        ]),
      ),
  });
  return definitionEvent("modify", definition, { operationDescription, stateBeforeChange });
}

async function modify(coordinator: Coordinator, record: CollectionRecord, request: ModifyRequest): Promise<Doc> {
  if ((request.index?.global ?? request.index?.globalZone) !== undefined) {
    const index = indexToChange(record, request.index as IndexChange);
    return changeScope(coordinator, record, index, request, modificationOf(record, request));
  }
  let { indexes, validation } = record.definition;
  let reply = Doc.EMPTY;
  const kind = modifyKind(record.definition.kind, request.kindChange);
  if (kindOf({ kind })?.type === "timeseries" && !request.validation.isEmpty)
    throw new SherdError(Code.InvalidOptions, "a time-series collection cannot have a validator");
  if (request.index !== undefined) {
    const before = indexToChange(record, request.index);
    if (request.index.unique && !before.unique)
      await checkConvertible(coordinator, record, before, request.index.dryRun);
    if (request.index.dryRun) return reply;
    const after = changed(before, request.index);
    if (kind) kindOf({ kind })?.checkIndex?.(after, kind.options, record.definition.collation);
    indexes = indexes.map((index) => (index === before ? after : index));
    reply = describeChange(before, after, request.index);
  }
  if (!request.validation.isEmpty) {
    // collMod, unlike create, makes the defaults explicit.
    const { validator, level = "strict", action = "error" } = validation ?? {};
    const earlier = Doc.of({ validator, validationLevel: level, validationAction: action });
    validation = validationOf(
      request.validation.entries().reduce((all, [name, value]) => all.with(name, value), earlier),
    );
  }
  const keepsImages = (request.keepsImages ?? record.definition.keepsImages) || undefined;
  const definition = { ...record.definition, indexes, validation, kind, keepsImages };
  checkDefinitionSize(definition);
  await redefine(
    coordinator,
    definition,
    outcomeRow(coordinator, request.requestId, reply),
    modificationOf(record, request),
  );
  return reply;
}

export function modifyCollection(coordinator: Coordinator, request: ModifyRequest, deadline: number): Promise<Doc> {
  const { namespace } = request;
  return once(coordinator, request, { exclusive: [namespace] }, deadline, () => {
    checkUuid(coordinator.view, request);
    const view = coordinator.view.get(VIEWS, namespace);
    if (view !== undefined) modifyKind(undefined, request.kindChange);
    if (view !== undefined) return modifyView(coordinator, view, request, deadline);
    const record = requireCollection(coordinator.view, namespace);
    if (request.viewOn === undefined && request.stages === undefined) return modify(coordinator, record, request);
    throw new SherdError(Code.InvalidOptions, `${namespace} is a collection; only a view has viewOn and pipeline`);
  });
}
