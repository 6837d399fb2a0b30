// The typed values that people write in mongosh, as Extended JSON. The router checks digits and lengths.

/** A string, or a number as it was typed, so that no digit is lost. */
export type Argument = string | { readonly number: string };

/** Gives nothing for arguments that it does not take. */
type Maker = (...values: Argument[]) => object | undefined;

const textOf = (value: Argument): string => (typeof value === "string" ? value : value.number);

function wrapped(field: string): Maker {
  return (...values) => (values.length === 1 ? { [field]: textOf(values[0]) } : undefined);
}

/** A time without an offset is in UTC. A day that does not exist is refused, where JavaScript would go on to the next month. */
function parseTime(text: string): number {
  const [, day, time = "00:00", offset = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-]\d\d:?\d\d)?)?$/.exec(text) ?? [];
  if (new Date(`${day}T00:00Z`).toJSON()?.startsWith(day) !== true) return Number.NaN;
  return Date.parse(`${day}T${time}${offset.replace(/(\d\d)(\d\d)/, "$1:$2")}`);
}

const date: Maker = (...values) => {
  const [first, ...rest] = values;
  const numbers = values.map((value) => (typeof value === "string" ? Number.NaN : Number(value.number)));
  let ms = Date.now();
  if (rest.length > 0) ms = Date.UTC(numbers[0], ...numbers.slice(1));
  else if (first !== undefined) ms = typeof first === "string" ? parseTime(first) : numbers[0];
  return Number.isSafeInteger(ms) ? { $date: { $numberLong: String(ms) } } : undefined;
};

const timestamp: Maker = (...values) => {
  const [t, i] = values.map((value) => Number(textOf(value)));
  return values.length === 2 ? { $timestamp: { t, i } } : undefined;
};

const binary: Maker = (...values) => {
  const [subtype, base64] = values.map(textOf);
  return values.length === 2
    ? { $binary: { base64, subType: Number(subtype).toString(16).padStart(2, "0") } }
    : undefined;
};

const TYPES: readonly (readonly [names: string, make: Maker, example: string])[] = [
  ["ObjectId", wrapped("$oid"), '"6571a2f0c3d4e5f601234567"'],
  ["Date ISODate", date, '"2024-01-31T12:00:00Z"'],
  ["UUID", wrapped("$uuid"), '"123e4567-e89b-12d3-a456-426614174000"'],
  ["NumberInt Int32", wrapped("$numberInt"), "7"],
  ["NumberLong Long", wrapped("$numberLong"), '"7"'],
  ["Double", wrapped("$numberDouble"), "7"],
  ["NumberDecimal Decimal128", wrapped("$numberDecimal"), '"0.10"'],
  ["Timestamp", timestamp, "1700000000, 1"],
  ["BinData", binary, '0, "AQ=="'],
  ["MinKey", () => ({ $minKey: 1 }), ""],
  ["MaxKey", () => ({ $maxKey: 1 }), ""],
];
const BY_NAME = new Map(
  TYPES.flatMap(([names, make, example]) => names.split(" ").map((name) => [name, { make, example }])),
);

export function isShellType(name: string): boolean {
  return BY_NAME.has(name);
}

export function shellValue(name: string, values: Argument[]): object {
  const type = BY_NAME.get(name);
  const value = type?.make(...values);
  if (value !== undefined) return value;
  throw new SyntaxError(
    `${name}(${values.map(textOf).join(", ")}) is not valid; write it like ${name}(${type?.example})`,
  );
}
