import {
  Code,
  compareKeys,
  Doc,
  describe,
  equals,
  HIGHEST_KEY,
  type Key,
  LOWEST_KEY,
  notSupported,
  SherdError,
  type Value,
} from "@sherd/document";
import { extendKey, type IndexBounds, WHOLE_INDEX } from "./index-bounds.ts";
import type { Index, IndexDescription } from "./index-definition.ts";
import { holdsString } from "./value-ranges.ts";

export interface Hint {
  readonly index: Index;
  /** Set by `{$natural: 1}` and `{$natural: -1}`, which ask for a scan of everything. */
  readonly natural?: "forward" | "backward";
}

export function resolveHint(hint: Value | undefined, indexes: readonly Index[], clustered: Index): Hint | undefined {
  if (hint === undefined || (hint instanceof Doc && hint.isEmpty)) return undefined;
  if (hint instanceof Doc && hint.has("$natural")) {
    const direction = hint.get("$natural");
    if (hint.size > 1 || !(equals(direction, 1) || equals(direction, -1))) {
      throw new SherdError(Code.BadValue, "$natural stands alone and is 1 or -1.");
    }
    return { index: clustered, natural: equals(direction, 1) ? "forward" : "backward" };
  }
  const isMeant = ({ name, key }: Pick<IndexDescription, "name" | "key">): boolean =>
    hint === name || equals(hint, key);
  const named = indexes.filter(
    ({ description }) => !description.hidden && (description.listedAs ?? [description]).some(isMeant),
  );
  if (named.length === 0)
    throw new SherdError(
      Code.BadValue,
      `The hint provided does not correspond to an existing index that is visible: ${describe(hint)}`,
    );
  if (named.filter((index) => !index.clustered).length > 1) {
    throw new SherdError(Code.IndexNotFound, `Several indexes have the key ${describe(hint)}. Hint one by its name.`);
  }
  return { index: named.find((index) => !index.clustered) ?? named[0] };
}

/** The bounds of `min` (included) and `max` (not included), which are keys of the hinted index. */
export function explicitBounds(min: Doc | undefined, max: Doc | undefined, hint: Hint | undefined): IndexBounds {
  if (min && max && !equals([...min.names], [...max.names]))
    throw new SherdError(51176, "min and max must name the same fields.");
  if (!hint || hint.natural) throw new SherdError(51173, "min and max need a hint that names their index.");
  const start = min ? encodeBound(min, hint.index) : LOWEST_KEY;
  const end = max ? encodeBound(max, hint.index) : HIGHEST_KEY;
  if (compareKeys(start, end) >= 0) throw new SherdError(51175, "min must come before max in the index.");
  return { ...WHOLE_INDEX, intervals: [{ start, end }] };
}

function encodeBound({ names, values }: Doc, index: Index): Key {
  const fields = index.clustered ? index.fields.slice(0, names.length) : index.fields;
  if (!index.isKeyedByFields) throw new SherdError(51174, `min and max cannot bound the index ${index.name}.`);
  if (
    !equals(
      [...names],
      fields.map(({ path }) => path),
    )
  ) {
    throw new SherdError(51174, `min and max must name the fields of the index ${index.name}, in its order.`);
  }
  if (!index.ordersStrings(index.collation) && values.some(holdsString))
    throw notSupported("A string in min or max of a collated index that awaits its rebuild");
  // The bound of a hashed field is given as the hash.
  const stored = fields.map((field, i) => (field.hashed ? values[i] : index.storedForm(field, values[i])));
  return fields.reduce((key, field, i) => extendKey(key, stored[i], field), LOWEST_KEY);
}
