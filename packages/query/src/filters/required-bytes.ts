// Searching bytes costs a fraction of finding a field and testing its value. So a long scan first looks for bytes that
// every match must have, and runs the filter only where it finds them.
import { Binary, BsonDate, Doc, ObjectId, type Regex } from "@sherd/document";
import type { Filter } from "./filter.ts";

/** Shorter ones are found nearly everywhere, and longer ones are slow to search for. */
const [LEAST_BYTES, MOST_BYTES] = [2, 64];
/** Of `{"": value}`: the length, the type and the name. */
const VALUE_AT = 6;

/** Text that is in every string which the regular expression matches, and in its own pattern. It may be empty. */
export function requiredText({ pattern, flags }: Regex): Buffer {
  const isSimple = !/[ix]/.test(flags) && !pattern.includes("|");
  // What follows a group, a class, an escape or a count is left out. Any of these may repeat the character before it.
  const plain = isSimple ? pattern.replace(/[([{\\].*/su, "*") : "";
  const runs = plain.split(/.?[*?+]+|[^\p{L}\p{N} @_,:;/-]/su);
  return Buffer.from(runs.reduce((longest, run) => (run.length > longest.length ? run : longest)));
}

function bytesOf(condition: Filter, isCollated: boolean): Buffer | undefined {
  if (condition.kind === "regex") return requiredText(condition.regex);
  if (condition.kind !== "$eq") return undefined;
  const { value } = condition;
  // A number has several encodings, and so has a document with one in it.
  const hasOneEncoding =
    typeof value === "string"
      ? !isCollated
      : value instanceof ObjectId || value instanceof BsonDate || value instanceof Binary;
  return hasOneEncoding ? Doc.fromFields([""], [value]).bson.subarray(VALUE_AT, -1) : undefined;
}

/** Bytes that are in the BSON of every document which meets all the conditions, if any are worth a search. */
export function requiredBytes(conjuncts: readonly Filter[], isCollated: boolean): Buffer | undefined {
  let longest: Buffer | undefined;
  for (const condition of conjuncts) {
    const bytes = bytesOf(condition, isCollated);
    if (bytes !== undefined && bytes.length > (longest?.length ?? LEAST_BYTES - 1)) longest = bytes;
  }
  return longest?.subarray(-MOST_BYTES);
}
