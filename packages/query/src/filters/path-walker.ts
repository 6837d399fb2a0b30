import { BsonType, Doc, findElement, skipCString, skipValue, type Value } from "@sherd/document";
import { positionOf, splitPath } from "../paths.ts";
import type { ByteTest } from "./byte-tests.ts";
import type { ValueTest } from "./value-tests.ts";

export const NO_MATCH = -2;
/** A match that no array element accounts for. Any greater result is the element's position. */
export const MATCH = -1;

/** How a leaf looks at an array at the end of its path. */
export interface ArrayRule {
  /** Its elements are tested, before anything else. */
  readonly elements: boolean;
  /** Tests the array as one value, if that can ever match. */
  readonly whole: ((array: Value[]) => number) | undefined;
}

/** Applies a test to every value that a dotted path reaches. Arrays on the way are entered, but not arrays in them. */
export class PathWalker {
  readonly #path: readonly string[];
  /** The path in UTF-8. */
  readonly #names: readonly Buffer[];
  readonly #namesPositions: boolean;
  readonly #test: ValueTest;
  readonly #byteTest: ByteTest;
  readonly #arrays: ArrayRule;
  readonly #matchesMissing: boolean;

  constructor(path: string, test: ValueTest, byteTest: ByteTest, arrays: ArrayRule) {
    this.#path = splitPath(path);
    this.#names = this.#path.map((name) => Buffer.from(name));
    this.#namesPositions = this.#path.some((name, depth) => depth > 0 && positionOf(name) >= 0);
    this.#test = test;
    this.#byteTest = byteTest;
    this.#arrays = arrays;
    this.#matchesMissing = test(undefined);
  }

  matches(doc: Doc): boolean {
    const { source } = doc;
    return source === undefined || this.#namesPositions
      ? this.locate(doc) !== NO_MATCH
      : this.#inBytes(source, doc.offset, 0);
  }

  /** For another walker of the same path, as the two ends of a range are: the field is searched for once. */
  matchesWith(other: PathWalker, doc: Doc): boolean {
    const { source } = doc;
    if (source === undefined || this.#namesPositions) return this.matches(doc) && other.matches(doc);
    const element = findElement(source, doc.offset, this.#names[0]);
    return this.#atElement(source, element, 0) && other.#atElement(source, element, 0);
  }

  /** `NO_MATCH`, `MATCH`, or the matching position in the first array on the path. */
  locate(doc: Doc): number {
    return this.#inValue(doc, 0);
  }

  #inValue(start: Value, startDepth: number): number {
    const path = this.#path;
    let value: Value | undefined = start;
    for (let depth = startDepth; depth < path.length; depth++) {
      if (Array.isArray(value)) return this.#throughArray(value, depth);
      value = value instanceof Doc ? value.get(path[depth]) : undefined;
    }
    if (!Array.isArray(value)) return this.#test(value) ? MATCH : NO_MATCH;
    const position = this.#arrays.elements ? value.findIndex(this.#test) : -1;
    return position >= 0 ? position : (this.#arrays.whole?.(value) ?? NO_MATCH);
  }

  #throughArray(array: Value[], depth: number): number {
    const named = positionOf(this.#path[depth]);
    for (let position = 0; position < array.length; position++) {
      const item = array[position];
      if (item instanceof Doc && this.#inValue(item, depth) !== NO_MATCH) return position;
      if (position !== named) continue;
      if (depth === this.#path.length - 1) {
        if (this.#test(item)) return MATCH;
      } else if (item instanceof Doc || Array.isArray(item)) {
        const found = this.#inValue(item, depth + 1);
        if (found !== NO_MATCH) return found;
      }
    }
    return NO_MATCH;
  }

  #inBytes(bytes: Buffer, start: number, depth: number): boolean {
    return this.#atElement(bytes, findElement(bytes, start, this.#names[depth]), depth);
  }

  #atElement(bytes: Buffer, element: number, depth: number): boolean {
    if (element < 0) return this.#matchesMissing;
    const type = bytes[element];
    const at = skipCString(bytes, element + 1 + this.#path[depth].length);
    const isLast = depth === this.#path.length - 1;
    if (type !== BsonType.Array) {
      if (isLast) return this.#byteTest(bytes, type, at);
      return type === BsonType.Object ? this.#inBytes(bytes, at, depth + 1) : this.#matchesMissing;
    }
    if (isLast && this.#arrays.whole !== undefined && this.#byteTest(bytes, type, at)) return true;
    if (isLast && !this.#arrays.elements) return false;
    for (let next = at + 4; bytes[next] !== 0; ) {
      const itemType = bytes[next];
      const itemAt = skipCString(bytes, next + 1);
      const matches = isLast
        ? this.#byteTest(bytes, itemType, itemAt)
        : itemType === BsonType.Object && this.#inBytes(bytes, itemAt, depth + 1);
      if (matches) return true;
      next = skipValue(bytes, itemType, itemAt);
    }
    return false;
  }
}
