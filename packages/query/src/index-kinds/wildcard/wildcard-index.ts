// A wildcard index has an entry for each value of a document that is neither a document with fields nor an array. Its key
// is the fields before the wildcard, the value's path without array positions, the value, and the fields after.
import {
  afterPrefix,
  BsonType,
  Code,
  Doc,
  type Key,
  KeyWriter,
  LOWEST_KEY,
  MIN_KEY,
  rankOfType,
  SherdError,
  UNDEFINED,
  type Value,
} from "@sherd/document";
import type { Collation } from "../../collation/collation.ts";
import { conjunctsOf, type Filter } from "../../filters/filter.ts";
import { impliesExistence } from "../../indexes/implication.ts";
import { boundIndex, type IndexBounds, type KeyInterval, onlyPath, WHOLE_INDEX } from "../../indexes/index-bounds.ts";
import { Index, type IndexDescription, type IndexField } from "../../indexes/index-definition.ts";
import {
  cannotCreateIndex,
  checkDirection,
  checkIndexPath,
  type IndexKind,
  noIndexFor,
} from "../../indexes/index-kind.ts";
import { bracket, intersect, isPoint, overlaps, range } from "../../indexes/value-ranges.ts";
import { isWithin } from "../../paths.ts";
import { FieldGroup } from "../ordinary/field-group.ts";
import { OrdinaryIndex } from "../ordinary/ordinary-index.ts";
import { checkWildcardProjection, isWildcard, WILDCARD, WildcardPaths } from "./wildcard-paths.ts";

const PATH_FIELD = "$_path";
const MAX_INTERVALS = 1_000_000;
const DOCUMENTS = [bracket(rankOfType(BsonType.Object))];
/** A missing field has no entry, though it equals null. */
const NULL = [range(null, null)];
const POSITION = /\.\d+(\.|$)/;

type Leaf = readonly [path: Value, value: Value];

const writer = new KeyWriter(1024);

function keyAt(prefix: Key, path: string, rest: Key = LOWEST_KEY): Key {
  writer.raw(prefix);
  writer.value(path);
  writer.raw(rest);
  return writer.finish();
}

/** There are too many paths for a flag each, so paths share the bits of `arrayFields` by their hash. */
function bitOf(path: string): number {
  let hash = 0;
  for (let at = 0; at < path.length; at++) hash = (Math.imul(hash, 31) + path.charCodeAt(at)) | 0;
  return 1 << (hash & 31);
}

/** The paths that a filter has conditions on, those inside `$elemMatch` included. */
function pathsOf(filter: Filter): string[] {
  return conjunctsOf(filter).flatMap((node) => {
    if (node.kind === "elementFields") return pathsOf(node.filter).map((inner) => `${node.path}.${inner}`);
    return onlyPath(node) ?? [];
  });
}

class WildcardIndex extends Index {
  readonly isKeyedByFields = false;
  readonly #field: IndexField;
  readonly #covered: WildcardPaths;
  readonly #leading: FieldGroup;
  readonly #trailing: FieldGroup;

  constructor(description: IndexDescription) {
    super(description);
    const entries = description.key.entries();
    const at = description.key.names.findIndex(isWildcard);
    this.#field = this.fields[at];
    this.#covered = new WildcardPaths(
      this.#field.path,
      description.options?.get("wildcardProjection") as Doc | undefined,
    );
    this.#leading = new FieldGroup(this, entries.slice(0, at));
    this.#trailing = new FieldGroup(this, entries.slice(at + 1));
  }

  override get multikey(): boolean {
    return true;
  }

  override isAffectedBy(update: { mayChange(name: string): boolean }): boolean {
    return super.isAffectedBy(update) || (this.#covered.topFields?.some((name) => update.mayChange(name)) ?? true);
  }

  override refuseWholeScan(): void {
    throw noIndexFor(`The wildcard index ${this.name} cannot serve this query.`);
  }

  override arrayFieldsWith(doc: Doc): number {
    let bits = this.arrayFields;
    this.#walk(doc, "", [], (path) => {
      bits |= bitOf(path);
    });
    return bits;
  }

  protected generateKeys(doc: Doc): Key[] {
    const path = this.#leading.pathOfArray(doc) ?? this.#trailing.pathOfArray(doc);
    if (path !== undefined)
      throw new SherdError(
        7246301,
        `${path} is beside the wildcard in the index ${this.name}, so it cannot be an array.`,
      );
    return this.encodeEach(this.#leavesOf(doc), this.#encoderFor(doc));
  }

  keyValues(doc: Doc, key: Key): Doc {
    const encode = this.#encoderFor(doc);
    const [path, value] = this.#leavesOf(doc).find((leaf) => encode(leaf).equals(key)) ?? [MIN_KEY, MIN_KEY];
    const own: [string, Value][] = [
      [PATH_FIELD, path],
      [typeof path === "string" ? path : WILDCARD, value],
    ];
    return Doc.fromEntries(
      this.valuesOfFields(doc)
        .entries()
        .flatMap((entry) => (isWildcard(entry[0]) ? own : [entry])),
    );
  }

  bounds(filter: Filter, collation: Collation | undefined): IndexBounds[] {
    const prefixes = this.#leading.prefixes(filter, collation);
    const byPath = [...new Set(prefixes ? pathsOf(filter) : [])].flatMap((path) => {
      const intervals =
        this.#byValue(path, filter, collation, prefixes ?? []) ?? this.#byExistence(path, filter, prefixes ?? []);
      return intervals ? { ...WHOLE_INDEX, intervals } : [];
    });
    if (byPath.length > 0 || this.#leading.size === 0) return byPath;
    const { intervals, ranges } = this.#leading.bounds(filter, collation);
    return ranges.length > 0 ? [{ ...WHOLE_INDEX, intervals }] : [];
  }

  /** The entries of one path are those of an ordinary index on that path and the fields after the wildcard. */
  #byValue(
    path: string,
    filter: Filter,
    collation: Collation | undefined,
    prefixes: readonly Key[],
  ): KeyInterval[] | undefined {
    if (!this.#covered.holds(path) || POSITION.test(path)) return undefined;
    const at = this.#leading.size;
    const fields = this.description.key.entries();
    const key = Doc.fromEntries([[path, fields[at][1]], ...fields.slice(at + 1)]);
    const parts = path.split(".");
    const holdsArrays = parts.some((_, depth) => (this.arrayFields & bitOf(parts.slice(0, depth + 1).join("."))) !== 0);
    const view = new OrdinaryIndex({ ...this.description, key, arrayFields: Number(holdsArrays) });
    const { intervals, ranges } = boundIndex(filter, view, collation);
    const [values] = ranges;
    if (values === undefined || overlaps(values, NULL) || prefixes.length * intervals.length > MAX_INTERVALS)
      return undefined;
    // A document has entries only for its fields, unless it has none.
    const isEmptyDocument = (each: (typeof values)[number]): boolean => isPoint(each) && (each.low as Doc).isEmpty;
    if (!intersect(values, DOCUMENTS).every(isEmptyDocument)) return undefined;
    return prefixes.flatMap((prefix) =>
      intervals.map(({ start, end }) => ({ start: keyAt(prefix, path, start), end: keyAt(prefix, path, end) })),
    );
  }

  /** All entries at and below a path, or below its first array position. */
  #byExistence(path: string, filter: Filter, prefixes: readonly Key[]): KeyInterval[] | undefined {
    const [root] = path.split(POSITION);
    if (!this.#covered.holdsAllOf(root) || !impliesExistence(filter, path)) return undefined;
    return prefixes.flatMap((prefix) => {
      const [own, firstBelow, afterBelow] = [root, `${root}.`, `${root}/`].map((text) => keyAt(prefix, text));
      return [
        { start: own, end: afterPrefix(own) },
        { start: firstBelow, end: afterBelow },
      ];
    });
  }

  #encoderFor(doc: Doc): (leaf: Leaf) => Key {
    const [[before], [after]] = [this.#leading.keys(doc), this.#trailing.keys(doc)];
    return ([path, value]) => {
      writer.raw(before);
      writer.value(path);
      writer.value(this.storedForm(this.#field, value), this.#field.descending);
      writer.raw(after);
      return writer.finish();
    };
  }

  /** In a compound index every document has an entry, so that the first fields can be searched alone. */
  #leavesOf(doc: Doc): Leaf[] {
    const leaves: Leaf[] = [];
    this.#walk(doc, "", leaves);
    return leaves.length === 0 && this.fields.length > 1 ? [[MIN_KEY, MIN_KEY]] : leaves;
  }

  #walk({ names, values }: Doc, prefix: string, leaves: Leaf[], onArray?: (path: string) => void): void {
    for (let i = 0; i < names.length; i++) {
      const path = prefix + names[i];
      if (!this.#covered.holdsSomeOf(path)) continue;
      const value = values[i];
      if (Array.isArray(value)) onArray?.(path);
      for (const item of Array.isArray(value) ? (value.length > 0 ? value : [UNDEFINED]) : [value]) {
        if (item instanceof Doc && !item.isEmpty) this.#walk(item, `${path}.`, leaves, onArray);
        else if (this.#covered.holds(path)) leaves.push([path, item]);
      }
    }
  }
}

function checkOtherFields(key: Doc, wildcard: string, projection: Doc | undefined): void {
  const covered = new WildcardPaths(wildcard, projection);
  for (const path of key.names.filter((name) => name !== wildcard)) {
    checkIndexPath(path);
    if (wildcard === WILDCARD && projection === undefined)
      throw cannotCreateIndex(`beside ${WILDCARD}, ${path} must be left out by a wildcardProjection`);
    if (!covered.holdsSomeOf(path)) continue;
    const isListed = covered.topFields?.some((field) => isWithin(path, field));
    throw new SherdError(
      projection ? (isListed ? 7246208 : 7246209) : 7246204,
      `${path} is also under the index's wildcard`,
    );
  }
}

export const WILDCARD_KIND: IndexKind = {
  name: "wildcard",
  optionNames: ["wildcardProjection"],
  identifyingOption: "wildcardProjection",
  claims: (path, type) => isWildcard(path) && type !== "text",
  define({ key, unique, prepareUnique, sparse, expireAfterSeconds }, given) {
    const [wildcard, other] = key.names.filter(isWildcard);
    if (other !== undefined) throw new SherdError(7246201, "an index can have one wildcard");
    key.values.forEach(checkDirection);
    if (wildcard !== WILDCARD) checkIndexPath(wildcard.slice(0, -WILDCARD.length - 1));
    if (unique || prepareUnique || sparse || expireAfterSeconds !== undefined || given.get("v") === 1)
      throw cannotCreateIndex("a wildcard index cannot have unique, sparse, expireAfterSeconds or v: 1");
    const projection = given.get("wildcardProjection");
    if (projection !== undefined) {
      if (!(projection instanceof Doc))
        throw new SherdError(Code.TypeMismatch, "wildcardProjection must be a document");
      if (wildcard !== WILDCARD)
        throw new SherdError(Code.FailedToParse, `wildcardProjection needs the key ${WILDCARD}`);
      checkWildcardProjection(projection);
    }
    checkOtherFields(key, wildcard, projection);
    return { key, options: projection && Doc.of({ wildcardProjection: projection }) };
  },
  prepare: (description) => new WildcardIndex(description),
};
