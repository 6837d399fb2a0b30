import {
  Code,
  compareKeys,
  Doc,
  describe,
  equals,
  type FieldValues,
  field,
  hasCode,
  integer,
  type Key,
  MIN_KEY,
  SherdError,
} from "@sherd/document";
import {
  COUNT_RANGE,
  FULL_RANGE,
  type KeyRange,
  keyOfBound,
  kindOf,
  type ShardKey,
  type Size,
  totalSize,
} from "@sherd/protocol";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { NAMESPACE } from "./sharding-arguments.ts";

const FIELDS = {
  dataSize: NAMESPACE,
  keyPattern: field.document,
  min: field.document,
  max: field.document,
  estimate: field.boolean.noEffect("the answer is always exact"),
};
type Arguments = FieldValues<typeof FIELDS>;

/** Documents lie in the order of the shard key, so only a range of that can be measured. */
function parseRange({ min, max, keyPattern }: Arguments, { pattern }: ShardKey): KeyRange {
  if (keyPattern !== undefined && !equals(keyPattern, pattern))
    throw new SherdError(Code.BadValue, `dataSize.keyPattern must be the collection's key, ${describe(pattern)}`);
  if (!min?.size && !max?.size) return FULL_RANGE;
  const encode = (bound: Doc | undefined): Key => {
    if (!bound?.size || bound.names.some((name, i) => name !== pattern.names[i]))
      throw new SherdError(Code.BadValue, `dataSize needs both min and max, with the fields of ${describe(pattern)}`);
    return keyOfBound(
      Doc.fromFields(
        pattern.names,
        pattern.names.map((_, i) => (i < bound.size ? bound.values[i] : MIN_KEY)),
      ),
    );
  };
  return { min: encode(min), max: encode(max) };
}

async function measureRange(operation: Operation<Arguments>, namespace: string): Promise<Size> {
  const { router, args, deadline } = operation;
  const { definition, routing, shardKey } = requireCollection(await freshCatalog(operation), namespace);
  if (kindOf(definition)?.type === "timeseries")
    throw new SherdError(Code.CommandNotSupportedOnView, "dataSize does not measure a time series; collStats does");
  const range = parseRange(args, shardKey);
  const placement = routing.place(compareKeys(range.min, range.max) < 0 ? [range] : []);
  const parts = [...placement].map(async ([shard, ranges]) => {
    const sizes: Size[] = [];
    for (const { min, max } of ranges) {
      const request = { collectionId: definition.id, min, max };
      sizes.push(await router.shards.get(shard).call(COUNT_RANGE, request, { deadline, idempotent: true }));
    }
    return totalSize(sizes);
  });
  return totalSize(await Promise.all(parts));
}

export const DATA_SIZE = defineCommand({
  name: "dataSize",
  aliases: ["datasize"],
  access: "find",
  namesTarget: true,
  fields: FIELDS,
  async run(operation) {
    const { dataSize: namespace, estimate = false } = operation.args;
    if ((await freshCatalog(operation)).collection(namespace) === undefined)
      return Doc.of({ size: 0, numObjects: 0, millis: 0 });
    for (let attempt = 0; ; attempt++) {
      try {
        const { bytes, documents } = await measureRange(operation, namespace);
        const millis = integer(operation.router.clock.now() - operation.startedAt);
        return Doc.of({ size: integer(bytes), numObjects: integer(documents), millis, estimate });
      } catch (error) {
        if (!hasCode(error, Code.StaleConfig)) throw error;
        operation.budget.check();
        await operation.router.catalog.afterRefusal(attempt);
      }
    }
  },
});
