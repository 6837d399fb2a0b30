/** The type byte of a BSON element. */
export enum BsonType {
  Double = 1,
  String = 2,
  Object = 3,
  Array = 4,
  Binary = 5,
  Undefined = 6,
  ObjectId = 7,
  Boolean = 8,
  Date = 9,
  Null = 10,
  Regex = 11,
  DbPointer = 12,
  JavaScript = 13,
  Symbol = 14,
  JavaScriptWithScope = 15,
  Int32 = 16,
  Timestamp = 17,
  Int64 = 18,
  Decimal = 19,
  MaxKey = 127,
  MinKey = 255,
}

/** Each type's name in `$type`, and its place in the comparison order. Types of one rank compare by value. */
const TYPES: readonly (readonly [BsonType, string, number])[] = [
  [BsonType.MinKey, "minKey", -1],
  [BsonType.Undefined, "undefined", 0],
  [BsonType.Null, "null", 5],
  [BsonType.Double, "double", 10],
  [BsonType.Int32, "int", 10],
  [BsonType.Int64, "long", 10],
  [BsonType.Decimal, "decimal", 10],
  [BsonType.String, "string", 15],
  [BsonType.Symbol, "symbol", 15],
  [BsonType.Object, "object", 20],
  [BsonType.Array, "array", 25],
  [BsonType.Binary, "binData", 30],
  [BsonType.ObjectId, "objectId", 35],
  [BsonType.Boolean, "bool", 40],
  [BsonType.Date, "date", 45],
  [BsonType.Timestamp, "timestamp", 47],
  [BsonType.Regex, "regex", 50],
  [BsonType.DbPointer, "dbPointer", 55],
  [BsonType.JavaScript, "javascript", 60],
  [BsonType.JavaScriptWithScope, "javascriptWithScope", 65],
  [BsonType.MaxKey, "maxKey", 127],
];

export const TYPES_BY_NAME: ReadonlyMap<string, BsonType> = new Map(TYPES.map(([type, name]) => [name, type]));
const NAMES: ReadonlyMap<BsonType, string> = new Map(TYPES.map(([type, name]) => [type, name]));
const RANKS = new Int8Array(256);
for (const [type, , rank] of TYPES) RANKS[type] = rank;

export function nameOfType(type: BsonType): string {
  return NAMES.get(type) as string;
}

export function rankOfType(type: BsonType): number {
  return RANKS[type];
}
