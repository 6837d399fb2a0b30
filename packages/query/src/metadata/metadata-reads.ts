// `{$meta: name}` is resolved before a query is compiled: it becomes a read of the metadata field, and the names that
// were read tell the search what to put there.
import { Code, Doc, describe, SherdError, type Value } from "@sherd/document";
import { METADATA_FIELD, METADATA_OPERATOR } from "../metadata-field.ts";

const SEARCH_METADATA = { text: ["textScore"], near: ["geoNearDistance", "geoNearPoint"] } as const;
/** Every query on a collection can give these. Where the plan reads no index, `indexKey` is missing. */
const PLAN_METADATA = ["indexKey", "recordId", "sortKey"];
const WHOLE_DOCUMENT = /^\$\$(ROOT|CURRENT)$/;
const WITHOUT_METADATA = Doc.of({ $unsetField: Doc.of({ field: METADATA_FIELD, input: "$$ROOT" }) });
const META_NAME = Buffer.from("$meta\0");

/** A quick test, which a string with that text also passes. */
export function mayReadMetadata(spec: Value | undefined): boolean {
  return spec instanceof Doc && spec.bson.includes(META_NAME);
}

/** The name in `{$meta: name}`. */
export function metadataName(value: Value): Value | undefined {
  return value instanceof Doc && value.size === 1 ? value.get("$meta") : undefined;
}

export function mapValues(doc: Doc, map: (value: Value, name: string) => Value): Doc {
  return Doc.fromEntries(doc.entries().map(([name, value]) => [name, map(value, name)]));
}

/** The filter, asking also for metadata. */
export function askingFor(filter: Doc, names: Iterable<string>): Doc {
  return filter.with(METADATA_OPERATOR, [...names]);
}

/** Rewrites the parts of one query, and notes what they read. A name that is not available is left for `$meta` to refuse. */
export class MetadataReads {
  readonly names = new Set<string>();
  /** How many reads have been rewritten. */
  count = 0;
  readonly #available: readonly string[];

  constructor(search: keyof typeof SEARCH_METADATA | undefined) {
    this.#available = [...(search ? SEARCH_METADATA[search] : []), ...PLAN_METADATA];
  }

  expression(value: Value): Value {
    if (typeof value === "string") return WHOLE_DOCUMENT.test(value) ? WITHOUT_METADATA : value;
    if (Array.isArray(value)) return value.map((item) => this.expression(item));
    if (!(value instanceof Doc) || value.has("$literal") || value.has("$const")) return value;
    const path = this.#pathOf(value);
    if (path !== undefined) return `$${path}`;
    return mapValues(value, (inner, name) => (name === "sortBy" ? this.sort(inner) : this.expression(inner)));
  }

  /** Metadata sorts from the highest down. */
  sort(spec: Value): Value {
    if (!(spec instanceof Doc)) return spec;
    const entries = spec.entries().map(([name, direction]): [string, Value] => {
      const wanted = metadataName(direction);
      const path = PLAN_METADATA.includes(wanted as string) ? undefined : this.#pathOf(direction);
      return path === undefined ? [name, direction] : [path, -1];
    });
    return Doc.fromEntries(entries);
  }

  filter(spec: Value): Value {
    if (!(spec instanceof Doc)) return spec;
    return mapValues(spec, (value, name) => {
      if (name === "$expr") return this.expression(value);
      return name.startsWith("$") && Array.isArray(value) ? value.map((clause) => this.filter(clause)) : value;
    });
  }

  #pathOf(value: Value): string | undefined {
    const given = metadataName(value);
    const name = given === "score" ? "textScore" : given;
    if (typeof name !== "string" || !this.#available.includes(name)) return undefined;
    this.names.add(name);
    this.count++;
    return `${METADATA_FIELD}.${name}`;
  }
}

export function missingSort(): SherdError {
  return new SherdError(Code.BadValue, `{$meta: ${describe("sortKey")}} needs a sort before it.`);
}
