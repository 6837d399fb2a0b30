import { BsonType } from "./bson-type.ts";
import { copyOf, readDouble, readInt32, readInt64, readText } from "./bytes.ts";
import { Decimal } from "./decimal.ts";
import { Doc } from "./doc.ts";
import { skipCString, skipValue } from "./elements.ts";
import {
  Binary,
  BsonDate,
  BsonSymbol,
  DbPointer,
  Double,
  JavaScript,
  JavaScriptWithScope,
  MAX_KEY,
  MIN_KEY,
  ObjectId,
  Regex,
  Timestamp,
  UNDEFINED,
} from "./scalars.ts";
import type { Value } from "./value.ts";

function readString(bytes: Buffer, at: number): string {
  return readText(bytes, at + 4, at + 3 + readInt32(bytes, at));
}

function readArray(bytes: Buffer, start: number): Value[] {
  let items: Value[] | undefined;
  for (let at = start + 4; bytes[at] !== 0; ) {
    const type = bytes[at];
    at = skipCString(bytes, at + 1);
    const item = readValue(bytes, type, at);
    // A push makes room for 17, and most commands have one statement.
    if (items === undefined) items = [item];
    else items.push(item);
    at = skipValue(bytes, type, at);
  }
  return items ?? [];
}

/** Decodes the value at `at`. Documents stay views of `bytes`; everything else is copied out. */
export function readValue(bytes: Buffer, type: BsonType, at: number): Value {
  switch (type) {
    case BsonType.Int32:
      return readInt32(bytes, at);
    case BsonType.String:
      return readString(bytes, at);
    case BsonType.Double:
      return new Double(readDouble(bytes, at));
    case BsonType.Object:
      return Doc.fromBson(bytes, at);
    case BsonType.Array:
      return readArray(bytes, at);
    case BsonType.ObjectId:
      return new ObjectId(copyOf(bytes, at, at + 12));
    case BsonType.Boolean:
      return bytes[at] === 1;
    case BsonType.Date:
      return new BsonDate(readInt64(bytes, at));
    case BsonType.Null:
      return null;
    case BsonType.Int64:
      return readInt64(bytes, at);
    case BsonType.Binary:
      return new Binary(bytes[at + 4], copyOf(bytes, at + 5, at + 5 + readInt32(bytes, at)));
    case BsonType.Decimal:
      return new Decimal(copyOf(bytes, at, at + 16));
    case BsonType.Timestamp:
      return new Timestamp(readInt32(bytes, at + 4) >>> 0, readInt32(bytes, at) >>> 0);
    case BsonType.Regex: {
      const flagsAt = skipCString(bytes, at);
      return new Regex(readText(bytes, at, flagsAt - 1), readText(bytes, flagsAt, skipCString(bytes, flagsAt) - 1));
    }
    case BsonType.Symbol:
      return new BsonSymbol(readString(bytes, at));
    case BsonType.JavaScript:
      return new JavaScript(readString(bytes, at));
    case BsonType.JavaScriptWithScope:
      return new JavaScriptWithScope(readString(bytes, at + 4), Doc.fromBson(bytes, at + 8 + readInt32(bytes, at + 4)));
    case BsonType.DbPointer: {
      const idAt = at + 4 + readInt32(bytes, at);
      return new DbPointer(readString(bytes, at), new ObjectId(copyOf(bytes, idAt, idAt + 12)));
    }
    case BsonType.Undefined:
      return UNDEFINED;
    case BsonType.MinKey:
      return MIN_KEY;
    case BsonType.MaxKey:
      return MAX_KEY;
  }
}
