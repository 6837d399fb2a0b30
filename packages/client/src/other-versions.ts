// Values from another major version of `bson`, such as the ObjectIds of an application's Mongoose. `bson` refuses them.
import { Code, type Document, EJSON, MinKey, ObjectId } from "bson";

const VERSION = Symbol.for("@@mdb.bson.version");
const OWN_VERSION = (new MinKey() as Document)[VERSION as never];

/** The value with every such part made anew. What has none is copied or given back. */
export function inOwnVersion(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const object = value as Document;
  if (typeof object.toBSON === "function") return inOwnVersion(object.toBSON());
  if (object._bsontype !== undefined) {
    if (object[VERSION as never] === OWN_VERSION || typeof object.toExtendedJSON !== "function") return value;
    if (object._bsontype === "ObjectId") return new ObjectId(object.id as Uint8Array);
    const extended = inOwnVersion(object.toExtendedJSON({ relaxed: false })) as Document;
    if (object._bsontype === "DBRef") return extended;
    if (object._bsontype === "Code") return new Code(extended.$code, extended.$scope);
    return EJSON.deserialize(extended, { relaxed: false });
  }
  if (Array.isArray(value)) return value.map(inOwnVersion);
  if (value instanceof Date || value instanceof RegExp || ArrayBuffer.isView(value)) return value;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  const converted = entries.map(([name, each]) => [name, inOwnVersion(each)] as const);
  return value instanceof Map ? new Map(converted) : Object.fromEntries(converted);
}
