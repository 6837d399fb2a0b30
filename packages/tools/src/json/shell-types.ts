// The constructors with which MongoDB's shells, and tools that copy them, write the types that JSON lacks.
import { Doc, Double, unwrap, type Value } from "@sherd/document";

/** `texts` has each argument as it was written, a string without its quotes, so that no digit is lost. */
type Construct = (values: readonly Value[], texts: readonly string[]) => Value | undefined;

const TIME_WITHOUT_OFFSET = /T[\d:.]+$/;
const COMPACT_DATE = /^(\d{4})(\d\d)(\d\d)(?=T|$)/;

/** Extended JSON checks the argument, and throws if it is no such value. */
function wrapped(name: string, inner: Value | undefined): Value | undefined {
  return inner === undefined ? undefined : unwrap(Doc.fromFields([name], [inner]));
}

function fromText(name: string): Construct {
  return (_, texts) => (texts.length === 1 ? wrapped(name, texts[0].trim()) : undefined);
}

const date: Construct = ([when, ...rest]) => {
  if (rest.length > 0) return undefined;
  if (typeof when !== "string") return wrapped("$date", when);
  const iso = when.replace(/(?<=\d) (?=\d)/, "T").replace(COMPACT_DATE, "$1-$2-$3");
  return wrapped("$date", TIME_WITHOUT_OFFSET.test(iso) ? `${iso}Z` : iso);
};

const timestamp: Construct = ([t, i]) => wrapped("$timestamp", t instanceof Doc ? t : Doc.of({ t, i }));

function binary(subtype: Value | undefined, text: Value | undefined, encoding: "base64" | "hex"): Value | undefined {
  if (typeof subtype !== "number" || typeof text !== "string") return undefined;
  if (encoding === "hex" && (text.length % 2 === 1 || /[^0-9a-f]/i.test(text))) return undefined;
  const base64 = encoding === "hex" ? Buffer.from(text, "hex").toString("base64") : text;
  return wrapped("$binary", Doc.of({ base64, subType: subtype.toString(16) }));
}

/** Old drivers stored a UUID with subtype 3, each in a byte order of its own. */
function legacyUuid(order: readonly number[]): Construct {
  return ([text]) => {
    const pairs = typeof text === "string" ? text.replace(/[{}-]/g, "").match(/..?/gs) : null;
    return pairs?.length === order.length ? binary(3, order.map((at) => pairs[at]).join(""), "hex") : undefined;
  };
}

const uuid: Construct = ([text]) =>
  typeof text === "string"
    ? wrapped("$uuid", text.replace(/^(\w{8})(\w{4})(\w{4})(\w{4})/, "$1-$2-$3-$4-"))
    : undefined;

const regex: Construct = ([pattern, options = ""]) => wrapped("$regularExpression", Doc.of({ pattern, options }));

const dbRef: Construct = ([$ref, $id, $db]) =>
  typeof $ref === "string" && $id !== undefined ? Doc.of({ $ref, $id, $db }) : undefined;

const IN_ORDER = Array.from({ length: 16 }, (_, at) => at);

const CONSTRUCTORS: Record<string, Construct> = {
  "ObjectId ObjectID": fromText("$oid"),
  "NumberInt Int32": fromText("$numberInt"),
  "NumberLong Long": fromText("$numberLong"),
  "NumberDecimal Decimal128": fromText("$numberDecimal"),
  Double: (values, texts) => (values[0] instanceof Double ? values[0] : fromText("$numberDouble")(values, texts)),
  "ISODate Date": date,
  Timestamp: timestamp,
  BinData: ([subtype, text]) => binary(subtype, text, "base64"),
  HexData: ([subtype, text]) => binary(subtype, text, "hex"),
  "Binary.createFromBase64": ([text, subtype = 0]) => binary(subtype, text, "base64"),
  "Binary.createFromHexString": ([text, subtype = 0]) => binary(subtype, text, "hex"),
  MD5: ([text]) => binary(5, text, "hex"),
  UUID: uuid,
  "LUUID PYUUID LegacyPythonUUID": legacyUuid(IN_ORDER),
  "JUUID LegacyJavaUUID": legacyUuid([...IN_ORDER.slice(0, 8).reverse(), ...IN_ORDER.slice(8).reverse()]),
  "CSUUID NUUID LegacyCSharpUUID": legacyUuid([3, 2, 1, 0, 5, 4, 7, 6, ...IN_ORDER.slice(8)]),
  "RegExp BSONRegExp": regex,
  "DBRef Dbref": dbRef,
  DBPointer: ([$ref, $id]) => wrapped("$dbPointer", Doc.of({ $ref, $id })),
  Code: ([$code, $scope]) => ($code === undefined ? undefined : unwrap(Doc.of({ $code, $scope }))),
  BSONSymbol: ([text]) => wrapped("$symbol", text),
  MinKey: () => wrapped("$minKey", 1),
  MaxKey: () => wrapped("$maxKey", 1),
};

/** By name. A constructor gives nothing for arguments that name no one value, such as those of `new Date()`. */
export const SHELL_TYPES: ReadonlyMap<string, Construct> = new Map(
  Object.entries(CONSTRUCTORS).flatMap(([names, construct]) => names.split(" ").map((name) => [name, construct])),
);
