// Every collection is stored in the order of its `_id`. One that is made as clustered says so, and can expire by `_id`.
import { Code, Doc, equals, FieldParser, field, isNumeric, SherdError, type Value } from "@sherd/document";
import { ID_INDEX_NAME } from "../../collection.ts";
import { ID_PATTERN } from "../../shard-key.ts";
import { type CollectionKind, EXPIRY, EXPIRY_CHANGE, refuseWith, withExpiry } from "../contract/kind.ts";

const SPECIFICATION = new FieldParser({
  key: field.document.required(),
  unique: field.flag.required(),
  name: field.string,
  v: field.count(),
});

/** False asks for nothing. */
function parseSpecification(given: Value, label: string): Doc | false {
  if (!(given instanceof Doc)) {
    if (!field.flag.read(given, label)) return false;
    throw new SherdError(5979703, `${label} must be {key: {_id: 1}, unique: true}`);
  }
  const { key, unique, name = ID_INDEX_NAME, v = 2 } = SPECIFICATION.parse(given, label);
  if (!unique) throw new SherdError(5979700, `${label}.unique must be true`);
  if (!equals(key, ID_PATTERN))
    throw new SherdError(Code.InvalidIndexSpecificationOption, `${label}.key must be {_id: 1}`);
  if (v !== 2) throw new SherdError(5979704, `${label}.v must be 2`);
  return Doc.of({ v, key: ID_PATTERN, name, unique });
}

export const CLUSTERED_FIELDS = {
  clusteredIndex: field
    .ofType(
      "a document",
      (given): given is Value => given instanceof Doc || typeof given === "boolean" || isNumeric(given),
    )
    .map(parseSpecification),
  expireAfterSeconds: EXPIRY,
};
export const CLUSTERED_CHANGES = { expireAfterSeconds: EXPIRY_CHANGE };

export const CLUSTERED: CollectionKind<typeof CLUSTERED_FIELDS, typeof CLUSTERED_CHANGES> = {
  type: "collection",
  changeFields: CLUSTERED_CHANGES,
  define({ clusteredIndex, expireAfterSeconds }, given) {
    const subject = "a collection with clusteredIndex";
    if (clusteredIndex === undefined) return undefined;
    refuseWith(given, ["size"], subject, 6049200);
    refuseWith(given, ["max"], subject, 6049204);
    if (clusteredIndex === false) return undefined;
    refuseWith(given, ["viewOn"], subject, 6026500);
    refuseWith(given, ["idIndex", "capped"], subject);
    return withExpiry(Doc.of({ clusteredIndex }), expireAfterSeconds);
  },
  modify: (options, { expireAfterSeconds }) => withExpiry(options, expireAfterSeconds),
  listIndexes([onId, ...others], { options }) {
    const name = (options.get("clusteredIndex") as Doc).get("name") as string;
    const seconds = options.get("expireAfterSeconds");
    const expireAfterSeconds = seconds === undefined ? undefined : Number(seconds);
    return [{ ...onId, name, unique: true, clustered: true, expireAfterSeconds }, ...others];
  },
  expiryPath: () => "_id",
};
