// The kinds of index. To add one, give it a folder with an `IndexKind` and a subclass of `Index`, and a row here.
import { Code, type Doc, describe, notSupported, SherdError } from "@sherd/document";
import { collationKeyVersion } from "../collation/collation.ts";
import type { Index, IndexDescription } from "../indexes/index-definition.ts";
import { cannotCreateIndex, type IndexKind, type IndexRequest } from "../indexes/index-kind.ts";
import { HASHED } from "./hashed/hashed-index.ts";
import { ORDINARY } from "./ordinary/ordinary-index.ts";

const KINDS: readonly IndexKind[] = [ORDINARY, HASHED];

/** The options of `createIndexes` that only some kinds take. */
export const KIND_OPTIONS: readonly string[] = [
  ...KINDS.flatMap(({ optionNames }) => optionNames),
  "wildcardProjection",
];

function kindOf(key: Doc): IndexKind {
  const [kind = ORDINARY, other] = KINDS.filter((each) =>
    key.entries().some(([path, type]) => each.claims(path, type)),
  );
  if (other) throw cannotCreateIndex(`one index cannot be both ${kind.name} and ${other.name}`);
  return kind;
}

/** Checks what depends on a new index's kind, and gives its key and own options as they are stored and listed. */
export function defineIndex(request: IndexRequest, given: Doc): ReturnType<IndexKind["define"]> {
  for (const [path, type] of request.key.entries()) {
    if (type === "text") throw notSupported("A text index");
    if (type === "2d" || type === "2dsphere") throw notSupported("A geospatial index");
    if (path.endsWith("$**")) throw notSupported("A wildcard index");
  }
  const kind = kindOf(request.key);
  const stray = KIND_OPTIONS.find((name) => given.has(name) && !kind.optionNames.includes(name));
  if (stray !== undefined) {
    const code = stray === "wildcardProjection" ? Code.BadValue : Code.InvalidIndexSpecificationOption;
    throw new SherdError(code, `${describe(stray)} is not an option of a ${kind.name} index`);
  }
  return kind.define(request, given);
}

/** The version of each source of keys in this process, by its name. */
export function keyVersions(): Record<string, string> {
  const versions: Record<string, string> = { collation: collationKeyVersion() };
  for (const { name, keyVersion } of KINDS) if (keyVersion !== undefined) versions[name] = keyVersion;
  return versions;
}

/** The name in `keyVersions` of what an index's keys depend on; none if they never change. */
export function keySourceOf({ key, collation }: Pick<IndexDescription, "key" | "collation">): string | undefined {
  const kind = kindOf(key);
  if (kind.keyVersion !== undefined) return kind.name;
  return collation && "collation";
}

export function prepareIndex(description: IndexDescription): Index {
  return kindOf(description.key).prepare(description);
}
