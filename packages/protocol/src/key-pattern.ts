import { Code, Doc, describe, equals, isNumeric, SherdError } from "@sherd/document";

const MAX_KEY_FIELDS = 32;

function malformed(pattern: Doc, why: string): SherdError {
  return new SherdError(Code.BadValue, `${describe(pattern)} cannot be a shard key: ${why}`);
}

/** Checks a user's shard key pattern, and gives it with every 1 as an int32. */
export function parseKeyPattern(pattern: Doc): Doc {
  const { names, values } = pattern;
  if (names.length === 0 || names.length > MAX_KEY_FIELDS)
    throw malformed(pattern, `it needs 1 to ${MAX_KEY_FIELDS} fields`);
  if (new Set(names).size < names.length) throw malformed(pattern, "it names a field twice");
  if (names.some((path) => path.split(".").some((part) => part === "" || part.startsWith("$"))))
    throw malformed(pattern, "no part of a path may be empty or start with $");
  if (!values.every((kind) => kind === "hashed" || (isNumeric(kind) && equals(kind, 1))))
    throw malformed(pattern, 'each field must be 1 or "hashed"');
  if (values.filter((kind) => kind === "hashed").length > 1) throw malformed(pattern, "only one field may be hashed");
  const kinds = values.map((kind) => (kind === "hashed" ? kind : 1));
  return Doc.fromFields(names, kinds).detach();
}
