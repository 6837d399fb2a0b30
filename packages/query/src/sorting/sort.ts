import {
  Code,
  compare,
  Decimal,
  Doc,
  describe,
  isNumeric,
  type Key,
  KeyWriter,
  notSupported,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import { parseFieldPath } from "../expressions/field-path.ts";
import { KeyTuples, plainTuple, type Tuple } from "../indexes/key-tuples.ts";
import { splitPath } from "../paths.ts";

const MAX_SORT_FIELDS = 32;
const SEARCH_METADATA = new Set<Value>(["textScore", "geoNearDistance", "searchScore", "vectorSearchScore", "score"]);

export interface SortField {
  readonly path: string;
  readonly descending: boolean;
}

export interface Sort {
  readonly fields: readonly SortField[];
  /** What a document sorts by. Missing is null; of an array's elements, the one that comes first in this order counts. */
  values(doc: Doc): Value[];
  compare(a: readonly Value[], b: readonly Value[]): number;
  /** Bytes in the same order. There are none under a collation. */
  readonly key: ((doc: Doc) => Key) | undefined;
}

/** `$natural` is no field: a command that allows it takes it out first. */
export function parseSort(spec: Doc): SortField[] {
  const fields = spec.entries().map(([path, direction]) => {
    const descending = isDescending(path, direction);
    parseFieldPath(path);
    return { path, descending };
  });
  if (fields.length > MAX_SORT_FIELDS)
    throw new SherdError(13103, `A sort can have at most ${MAX_SORT_FIELDS} fields.`);
  if (new Set(spec.names).size < fields.length) throw new SherdError(7472500, "A sort names one field twice.");
  return fields;
}

function isDescending(path: string, direction: Value): boolean {
  if (direction instanceof Doc) refuseMetadata(direction);
  const advice = `Sort ${describe(path)} by 1 or -1, not by ${describe(direction)}.`;
  if (!isNumeric(direction)) throw new SherdError(15974, advice);
  const number = toNumber(direction);
  // A decimal is rounded to the nearest integer; a double is cut.
  const isOne =
    direction instanceof Decimal ? Math.abs(Math.abs(number) - 1) < 0.5 : Math.trunc(Math.abs(number)) === 1;
  if (!isOne) throw new SherdError(15975, advice);
  return number < 0;
}

function refuseMetadata(direction: Doc): never {
  if (direction.names[0] !== "$meta") throw new SherdError(17312, "A sort direction is 1 or -1, not a document.");
  if (direction.size > 1) throw new SherdError(Code.FailedToParse, "$meta must stand alone in a sort direction.");
  const [name] = direction.values;
  if (name === "randVal") throw notSupported("Sorting by randVal");
  if (!SEARCH_METADATA.has(name)) throw new SherdError(31138, `${describe(name)} is no metadata to sort by.`);
  throw new SherdError(40218, `This query gives its documents no ${describe(name)} to sort by.`);
}

const writer = new KeyWriter(256);

export function compileSort(fields: readonly SortField[], collation: Collation | undefined): Sort {
  const paths = fields.map(({ path }) => splitPath(path));
  const strings = collation?.compare;
  const compareValues = (a: readonly Value[], b: readonly Value[]): number => {
    for (let i = 0; i < fields.length; i++) {
      const order = compare(a[i], b[i], strings);
      if (order !== 0) return fields[i].descending ? -order : order;
    }
    return 0;
  };
  const values = (doc: Doc): Value[] => {
    const plain = plainTuple(doc, paths);
    if (plain) return missingAsNull(plain);
    const candidates = new KeyTuples(doc, paths, Code.BadValue).tuples.map(missingAsNull);
    return candidates.reduce((first, other) => (compareValues(other, first) < 0 ? other : first));
  };
  const key = (doc: Doc): Key => {
    const tuple = values(doc);
    for (let i = 0; i < tuple.length; i++) writer.value(tuple[i], fields[i].descending);
    return writer.finish();
  };
  return { fields, values, compare: compareValues, key: collation ? undefined : key };
}

function missingAsNull(tuple: Tuple): Value[] {
  for (let i = 0; i < tuple.length; i++) tuple[i] ??= null;
  return tuple as Value[];
}
