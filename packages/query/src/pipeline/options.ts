import { Doc, describe, SherdError, typeName, type Value } from "@sherd/document";
import { exactInt64 } from "../numbers/index.ts";

/** The spec of a stage or operator that takes a document. */
export function documentSpec(spec: Value, owner: string, code: number): Doc {
  if (spec instanceof Doc) return spec;
  throw new SherdError(code, `${owner} takes a document, not a value of type ${typeName(spec)}`);
}

/** A number of documents. No stream is as long as the greatest safe integer, so larger counts are cut to that. */
export function countSpec(spec: Value, owner: string, code: number): number {
  const count = exactInt64(spec);
  if (count !== undefined && count >= 0n) return Math.min(Number(count), Number.MAX_SAFE_INTEGER);
  throw new SherdError(code, `${owner} takes a whole number that is not negative, not ${describe(spec)}`);
}
