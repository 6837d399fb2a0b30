// A capped collection keeps its documents in the order of their insertion, and drops the oldest to stay within its size.
import { Code, Doc, field, integer, type Numeric, SherdError, toNumber } from "@sherd/document";
import { type CollectionKind, invalidOptions, RECORD_NUMBER, refuseWith } from "../contract/kind.ts";

const MAX_BYTES = 2 ** 50;
/** What `max` shows when there is no limit on the count. */
const NO_MAX = 2 ** 31 - 1;

function atMost(most: number): (given: number, label: string) => number {
  return (given, label) => {
    if (given <= most) return given;
    throw new SherdError(Code.BadValue, `${label} must be at most ${most}`);
  };
}

const SIZE = field.count(1).map(atMost(MAX_BYTES));
const MAX = field
  .count()
  .map(atMost(NO_MAX))
  .map((count) => (count > 0 ? count : NO_MAX));

export const CAPPED_FIELDS = { capped: field.flag, size: SIZE, max: MAX };
export const CAPPED_CHANGES = { cappedSize: SIZE, cappedMax: MAX };

export function cappedOptions(sizeBytes: number, max?: number): Doc {
  return Doc.of({ capped: true, size: integer(sizeBytes), max }).detach();
}

export function capOf(options: Doc): { readonly bytes: number; readonly documents: number } {
  const max = options.get("max") as number | undefined;
  const documents = max === undefined || max === NO_MAX ? Number.POSITIVE_INFINITY : max;
  return { bytes: toNumber(options.get("size") as Numeric), documents };
}

export const CAPPED: CollectionKind<typeof CAPPED_FIELDS, typeof CAPPED_CHANGES> = {
  type: "collection",
  changeFields: CAPPED_CHANGES,
  define({ capped, size, max }, given) {
    if (!capped) {
      refuseWith(given, ["size", "max"], "a collection that is not capped");
      return undefined;
    }
    if (size === undefined) throw invalidOptions("a capped collection needs a size in bytes");
    return cappedOptions(size, max);
  },
  modify: (options, { cappedSize, cappedMax }) =>
    cappedOptions(cappedSize ?? capOf(options).bytes, cappedMax ?? (options.get("max") as number | undefined)),
  order: () => [RECORD_NUMBER, "_id"],
  checkShardKey() {
    throw invalidOptions("a capped collection cannot be sharded, since it has one order of insertion");
  },
  statistics(ordinary, options) {
    const scale = toNumber(ordinary.get("scaleFactor") as Numeric);
    const { bytes, documents } = capOf(options);
    return ordinary
      .with("capped", true)
      .with("max", Number.isFinite(documents) ? documents : 0)
      .with("maxSize", integer(Math.floor(bytes / scale)));
  },
};
