import { Doc, type Key, LOWEST_KEY, skipKeyValue, type Value } from "@sherd/document";
import type { Collation } from "../../collation/collation.ts";
import type { Filter } from "../../filters/filter.ts";
import { boundIndex, type IndexBounds } from "../../indexes/index-bounds.ts";
import type { Index } from "../../indexes/index-definition.ts";
import { OrdinaryIndex } from "./ordinary-index.ts";

const NO_FIELDS: readonly Key[] = [LOWEST_KEY];

/** The ascending and descending fields that come before, or after, the special field of a text or geospatial index. */
export class FieldGroup {
  readonly size: number;
  readonly #owner: Index;
  readonly #index: Index;

  constructor(owner: Index, fields: readonly (readonly [string, Value])[]) {
    const { name, collation, keyVersion } = owner.description;
    this.size = fields.length;
    this.#owner = owner;
    this.#index = new OrdinaryIndex({ name, collation, keyVersion, key: Doc.fromEntries(fields) });
  }

  /** This group's parts of a document's keys. With no fields, that is one empty part. */
  keys(doc: Doc): readonly Key[] {
    return this.size === 0 ? NO_FIELDS : this.#index.keys(doc);
  }

  /** The path of a field in which the document has an array, if there is one. */
  pathOfArray(doc: Doc): string | undefined {
    const bits = this.#index.arrayFieldsWith(doc);
    return this.#index.fields.find(({ bit }) => (bits & bit) !== 0)?.path;
  }

  /** Where this group's part of a key ends, if it starts at `start`. */
  skip(bytes: Buffer, start: number): number {
    if (this.size === 0) return start;
    return this.#index.fields.reduce((at, { descending }) => skipKeyValue(bytes, at, descending ? 0xff : 0), start);
  }

  /** Only for the group that starts its owner's key pattern. */
  bounds(filter: Filter, collation: Collation | undefined): IndexBounds {
    const arrayFields = this.#owner.arrayFields & (2 ** this.size - 1);
    return boundIndex(filter, new OrdinaryIndex({ ...this.#index.description, arrayFields }), collation);
  }

  /** This group's part of the keys of all matches, if the filter holds every field to single values. */
  prefixes(filter: Filter, collation: Collation | undefined): readonly Key[] | undefined {
    if (this.size === 0) return NO_FIELDS;
    const { pointFields, intervals } = this.bounds(filter, collation);
    return pointFields === this.size ? intervals.map(({ start }) => start) : undefined;
  }
}
