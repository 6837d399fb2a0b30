// Values and documents. They crowd into a few fields and values, so that most conditions match something.
import { Binary, BSONRegExp, Decimal128, Double, Long, MaxKey, MinKey, ObjectId, Timestamp } from "bson";

const DAY_MS = 86_400_000;

/** Leaves out the fields that are undefined. */
export const record = (fields) => Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));

export const small = (choose) => choose.one(0, 1, 2, 3, 4, 5, -1, -2);

/** Sums of these are exact, so they do not depend on the order of their terms. */
export function number(choose) {
  const whole = small(choose);
  return choose.weighted(
    [8, whole],
    [2, new Double(whole)],
    [2, whole + 0.5],
    [2, Long.fromInt(whole)],
    [1, () => Decimal128.fromString(`${whole}${choose.one("", ".0", ".25", ".50")}`)],
  );
}

export const text = (choose) => choose.one("a", "b", "A", "á", "ab", "Ab", "a b", "B", "ba", "", "10", "9", "z\nb");
const tag = (choose) => choose.one("red", "green", "blue", "Red");
const date = (choose) => new Date(small(choose) * DAY_MS);
export const regex = (choose) =>
  new BSONRegExp(
    choose.one("^a", "b$", "^A", "a|r", "^", "^b.", "\\d", "^a?b", "^(a|b)"),
    choose.one("", "", "i", "m"),
  );

function rarity(choose) {
  return choose.one(
    Number.NaN,
    Number.POSITIVE_INFINITY,
    Number.NEGATIVE_INFINITY,
    Decimal128.fromString("NaN"),
    2 ** 31 - 1,
    Long.fromString("1099511627776"),
    () => new ObjectId(`${choose.one("00", "65")}0000000000000000000001`),
    () => new Binary(Buffer.from(choose.one([1], [], [0, 3])), choose.one(0, 128)),
    () => new Timestamp({ t: choose.integer(1, 2), i: 1 }),
    new MinKey(),
    new MaxKey(),
  );
}

export function scalar(choose) {
  return choose.weighted(
    [10, () => number(choose)],
    [5, () => text(choose)],
    [2, null],
    [1, () => choose.one(false, true)],
    [1, () => date(choose)],
    [1, () => rarity(choose)],
  );
}

export function nested(choose) {
  const x = () => choose.weighted([5, () => scalar(choose)], [1, () => choose.list(0, 2, () => scalar(choose))]);
  return record({ x: choose.maybe(0.8, x), y: choose.maybe(0.7, () => small(choose)) });
}

export function anything(choose) {
  const element = () =>
    choose.weighted(
      [3, () => scalar(choose)],
      [2, () => nested(choose)],
      [1, () => choose.list(0, 2, () => small(choose))],
    );
  return choose.weighted(
    [4, () => scalar(choose)],
    [3, () => choose.list(0, 4, () => scalar(choose))],
    [2, () => choose.list(0, 3, element)],
    [1, () => nested(choose)],
  );
}

/** What each optional field holds. A feature that needs data of its own adds a row. */
export const FIELDS = {
  a: scalar,
  b: number,
  s: text,
  d: date,
  t: (choose) => choose.list(0, 3, () => tag(choose)),
  m: anything,
  o: (choose) =>
    choose.one(
      () => nested(choose),
      () => choose.list(0, 3, () => nested(choose)),
    ),
};

/** Paths that filters, sorts and indexes name, each with values that it is likely to hold. */
export const PATHS = {
  ...FIELDS,
  _id: id,
  k: (choose) => keyOf(id(choose)) ?? null,
  n: small,
  t: tag,
  m: (choose) =>
    choose.one(
      () => scalar(choose),
      () => anything(choose),
    ),
  o: nested,
  "o.x": scalar,
  "o.y": small,
  "m.x": scalar,
  "m.0": scalar,
  "o.0.y": small,
};

export const MAY_HOLD_ARRAYS = /^[mot]/;

export const path = (choose) => choose.one(...Object.keys(PATHS));

export const DOCUMENT_COUNT = 24;

/** Mostly that of a document that was loaded. */
export function id(choose) {
  return choose.integer(0, DOCUMENT_COUNT + 5);
}

/** `k` may be the shard key. It follows from `_id` and never changes, so `_id` is unique across the shards. */
export function keyOf(_id) {
  return [0, 1, 2, 3, 4, 5, 6, 2.5, "a", "B", null, undefined][_id % 12];
}

/** `n` is always an int. */
export function document(choose, _id = id(choose) + DOCUMENT_COUNT / 2) {
  const optional = Object.entries(FIELDS).map(([name, value]) => [name, choose.maybe(0.8, () => value(choose))]);
  return record({ _id, k: keyOf(_id), n: small(choose), ...Object.fromEntries(optional) });
}
