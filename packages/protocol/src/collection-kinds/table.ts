// The kinds of collection besides the ordinary one, and what follows from a definition's kind.

import { Doc, type FieldValues } from "@sherd/document";
import {
  type CollectionDefinition,
  defaultIndexName,
  ID_INDEX_NAME,
  isPlainOn,
  type KindDefinition,
  type ListedIndex,
} from "../collection.ts";
import type { ModifyRequest } from "../definitions.ts";
import { ID_PATTERN } from "../shard-key.ts";
import { CAPPED, CAPPED_CHANGES, CAPPED_FIELDS } from "./capped/capped.ts";
import { CLUSTERED, CLUSTERED_CHANGES, CLUSTERED_FIELDS } from "./clustered/clustered.ts";
import { type CollectionKind, invalidOptions } from "./contract/kind.ts";
import { TIME_SERIES, TIME_SERIES_CHANGES, TIME_SERIES_FIELDS } from "./time-series/time-series.ts";

/** The first that `create` asks for reports the options that do not go with it. */
const KINDS = { timeseries: TIME_SERIES, clustered: CLUSTERED, capped: CAPPED } as Record<string, CollectionKind>;
export const KIND_FIELDS = { ...CAPPED_FIELDS, ...CLUSTERED_FIELDS, ...TIME_SERIES_FIELDS };
export const KIND_CHANGES = { ...CAPPED_CHANGES, ...CLUSTERED_CHANGES, ...TIME_SERIES_CHANGES };

export function kindOf({ kind }: Pick<CollectionDefinition, "kind">): CollectionKind | undefined {
  return kind && KINDS[kind.name];
}

/** The kind that these arguments of `create` ask for, if any. */
export function defineKind(args: Partial<FieldValues<typeof KIND_FIELDS>>): KindDefinition | undefined {
  const given = new Set(
    Object.entries(args).flatMap(([name, value]) => (value === undefined || value === false ? [] : name)),
  );
  let defined: KindDefinition | undefined;
  for (const [name, kind] of Object.entries(KINDS)) {
    const options = defined ? undefined : kind.define(args, given);
    if (options !== undefined) defined = { name, options: options.detach() };
  }
  if (given.has("expireAfterSeconds") && !kindOf({ kind: defined })?.expiryPath)
    throw invalidOptions("expireAfterSeconds applies only to a clustered or time-series collection");
  return defined;
}

/** The kind after `collMod`. A view is given as having none. */
export function modifyKind(
  kind: KindDefinition | undefined,
  change: ModifyRequest["kindChange"],
): KindDefinition | undefined {
  const rules = kindOf({ kind });
  const [stray] =
    Object.entries(change).find(([name, value]) => value !== undefined && !rules?.changeFields[name]) ?? [];
  if (stray) throw invalidOptions(`collMod.${stray} does not apply to this kind of collection`);
  return kind && rules && { ...kind, options: rules.modify(kind.options, change).detach() };
}

/** All the fields of a document's key, if they are not just the shard key and `_id`. One is `RECORD_NUMBER`. */
export function storedOrder(definition: CollectionDefinition): Doc | undefined {
  const { kind, shardKey } = definition;
  const paths = kind && kindOf(definition)?.order?.(kind.options);
  if (paths === undefined) return undefined;
  // Neither kind can be sharded by `_id`, so that key says that it is not sharded.
  const leading = shardKey.names[0] === "_id" ? [] : shardKey.entries();
  const others = paths.filter((path) => !leading.some(([name, how]) => name === path && how !== "hashed"));
  return Doc.fromFields(
    [...leading.map(([name]) => name), ...others],
    [...leading.map(([, how]) => how), ...others.map(() => 1)],
  );
}

/** A new document as its collection stores it. */
export function prepareDocument(definition: CollectionDefinition, document: Doc): Doc {
  const { kind } = definition;
  return (kind && KINDS[kind.name].prepare?.(document, kind.options)) ?? document;
}

/** The options that a collection was given, as `listCollections` shows them. */
export function collectionOptions({
  kind,
  validation,
  collation,
  keepsImages,
}: Pick<CollectionDefinition, "kind" | "validation" | "collation" | "keepsImages">): Doc {
  const validator = validation?.validator.isEmpty ? undefined : validation?.validator;
  return Doc.fromEntries([
    ...(kind?.options.entries() ?? []),
    ["validator", validator],
    ...(validation?.stated.entries() ?? []),
    ["collation", collation],
    ["changeStreamPreAndPostImages", keepsImages ? Doc.of({ enabled: true }) : undefined],
  ]);
}

/** The finished indexes of a collection: that on `_id` first, if it has one, and the shard key's among them. */
export function listedIndexes(definition: CollectionDefinition): ListedIndex[] {
  const { indexes, shardKey, collation, kind } = definition;
  const stored = indexes.filter(({ building }) => !building);
  const onId = stored.find(({ name }) => name === ID_INDEX_NAME) ?? { name: ID_INDEX_NAME, key: ID_PATTERN, collation };
  const others = stored.filter((index) => index !== onId);
  const name = defaultIndexName(shardKey);
  const hasKeyIndex =
    name === ID_INDEX_NAME || others.some((index) => index.name === name || isPlainOn(index, shardKey));
  const ordinary = hasKeyIndex ? [onId, ...others] : [onId, { name, key: shardKey }, ...others];
  return (kind && kindOf(definition)?.listIndexes?.(ordinary, kind, collation)) ?? ordinary;
}

/** As MongoDB counts them: a clustered index is the collection itself. */
export function countIndexes(definition: CollectionDefinition): number {
  return listedIndexes(definition).filter(({ clustered }) => !clustered).length;
}
