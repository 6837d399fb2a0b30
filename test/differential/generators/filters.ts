// Filters, sorts, projections and collations. No filter can fail on a document, since the order in which conditions are
// tested is the planner's choice.
import { anything, MAY_HOLD_ARRAYS, number, PATHS, path, record, regex, scalar, small } from "./values.ts";

const TYPES = ["string", "number", "array", "null", "object", "int", "double", "long", "decimal", "date", "bool", 127];
export const COMPARISONS = ["$eq", "$gt", "$gte", "$lt", "$lte", "$ne"];

function operand(choose, name) {
  return choose.weighted(
    [10, () => PATHS[name](choose)],
    [1, null],
    [1, () => scalar(choose)],
    [1, () => anything(choose)],
  );
}

/** An object of operators on the values of the path `name`. */
export function operators(choose, name, depth = 0) {
  const value = () => operand(choose, name);
  const member = () => choose.weighted([12, value], [1, () => regex(choose)]);
  const inner = () => operators(choose, name, depth + 1);
  const elementMatch = () => ({ $elemMatch: choose.one(inner, () => onElement(choose, depth + 1)) });
  const nesting = [
    [2, () => ({ $not: choose.weighted([6, inner], [1, () => regex(choose)]) })],
    [MAY_HOLD_ARRAYS.test(name) ? 4 : 0.3, elementMatch],
    [0.3, () => ({ $all: choose.list(1, 2, elementMatch) })],
  ];
  return choose.weighted(
    [8, () => ({ [choose.one(...COMPARISONS)]: value() })],
    [3, () => ({ [choose.one("$gte", "$gt")]: value(), [choose.one("$lt", "$lte", "$ne")]: value() })],
    [3, () => ({ $in: choose.list(0, 4, member) })],
    [1, () => ({ $nin: choose.list(0, 3, member) })],
    [1, () => ({ $all: choose.list(0, 2, member) })],
    [1.5, () => ({ $exists: choose.one(true, false) })],
    [1.5, () => ({ $type: choose.one(...TYPES, () => choose.list(1, 3, () => choose.one(...TYPES))) })],
    [0.7, () => ({ $size: choose.integer(0, 3) })],
    [0.7, () => ({ $mod: [choose.one(2, 3, -2, 2.5), choose.one(0, 1, -1)] })],
    [1, () => ({ $regex: regex(choose) })],
    [
      0.7,
      () => ({ [`$bits${choose.one("All", "Any")}${choose.one("Set", "Clear")}`]: choose.one(1, 6, [0, 1], [40], []) }),
    ],
    ...(depth < 2 ? nesting : []),
  );
}

export function condition(choose, name, depth = 0) {
  return choose.weighted(
    [3, () => operand(choose, name)],
    [9, () => operators(choose, name, depth)],
    [0.3, () => regex(choose)],
  );
}

/** A filter on the fields of an array's elements. */
export function onElement(choose, depth = 1) {
  const field = () => choose.one("x", "y");
  const entry = (name) => [name, condition(choose, `o.${name}`, depth)];
  const simple = () => Object.fromEntries(choose.list(1, 2, () => entry(field())));
  return choose.weighted([8, simple], [1, () => ({ $or: choose.list(1, 2, simple) })]);
}

export const fieldPath = (choose) => `$${choose.one("a", "b", "n", "k", "s", "m", "t", "o.x", "o.y", "d", "_id")}`;

/** An expression that gives a boolean for every document. */
export function predicate(choose, depth = 0) {
  const compare = () => {
    const left = fieldPath(choose);
    const right = choose.weighted(
      [4, () => ({ $literal: operand(choose, left.slice(1)) })],
      [1, () => fieldPath(choose)],
    );
    return { [choose.one(...COMPARISONS)]: choose.one([left, right], [right, left]) };
  };
  const inner = () => predicate(choose, depth + 1);
  return choose.weighted(
    [8, compare],
    [1, () => ({ $in: [fieldPath(choose), choose.list(0, 3, () => scalar(choose))] })],
    [depth < 2 ? 2 : 0, () => ({ [choose.one("$and", "$or")]: choose.list(0, 2, inner) })],
    [depth < 2 ? 1 : 0, () => ({ $not: [inner()] })],
  );
}

export function schema(choose, depth = 0) {
  const inner = () => (depth < 2 ? schema(choose, depth + 1) : {});
  const name = () => (depth === 0 ? choose.one("a", "m", "o", "s", "t", "b") : choose.one("x", "y"));
  const ofObjects = () =>
    choose.one(
      () => ({ properties: { [name()]: inner() } }),
      () => ({ properties: { [name()]: inner() }, required: [name()] }),
      () => ({ patternProperties: { "^[a-mx]": inner() }, additionalProperties: choose.one(true, false, inner) }),
      () => ({ dependencies: { [name()]: choose.one(() => [name()], inner) } }),
      () => ({ [choose.one("minProperties", "maxProperties")]: choose.one(1, 8) }),
    );
  if (depth === 0) return ofObjects();
  return choose.one(
    () => ({ bsonType: choose.one("string", "number", "array", "object", ["int", "null"]) }),
    () => ({ type: choose.one("string", "number", "array", "object", ["boolean", "null"]) }),
    () => ({ minimum: number(choose), exclusiveMinimum: choose.one(false, true) }),
    () => ({ maximum: number(choose), exclusiveMaximum: choose.one(false, true) }),
    () => ({ multipleOf: choose.one(2, 0.5, 1.5) }),
    () => ({ [choose.one("minLength", "maxLength", "minItems", "maxItems")]: choose.integer(0, 2) }),
    () => ({ pattern: regex(choose).pattern }),
    () => ({ enum: choose.list(1, 3, () => anything(choose)) }),
    { uniqueItems: true },
    () => ({ items: inner() }),
    () => ({ items: choose.list(0, 2, inner), additionalItems: choose.one(false, inner) }),
    () => ({ [choose.one("allOf", "anyOf", "oneOf")]: choose.list(1, 2, inner) }),
    () => ({ not: inner() }),
    ofObjects,
  );
}

/** Mostly about the `favoured` paths, which are those of the indexes and the shard key. */
export function filter(choose, favoured = [], depth = 0) {
  const entry = () => {
    const name =
      favoured.length > 0 ? choose.weighted([1, () => path(choose)], [2, () => choose.one(...favoured)]) : path(choose);
    return [name, condition(choose, name)];
  };
  const simple = () =>
    Object.fromEntries(
      choose.one(
        () => [entry()],
        () => choose.list(1, 2, entry),
      ),
    );
  const joined = () => ({
    [choose.one("$or", "$or", "$and", "$nor")]: choose.list(1, 3, () => filter(choose, favoured, depth + 1)),
    ...choose.maybe(0.3, simple),
  });
  return choose.weighted(
    [1, {}],
    [14, simple],
    [depth < 2 ? 4 / (depth + 1) : 0, joined],
    [1.5, () => ({ $expr: predicate(choose) })],
    [0.7, () => ({ $jsonSchema: schema(choose) })],
    [0.1, () => choose.one({ $alwaysTrue: 1 }, { $alwaysFalse: 1 }, { $sampleRate: 1 }, { $comment: "why" })],
  );
}

/** A total order: it ends with the fields of `identity`. At most one of its paths can hold arrays. */
export function sort(choose, favoured = [], identity = ["_id"]) {
  const first = choose.maybe(0.8, () => choose.one(() => path(choose), ...favoured));
  const names = [first, choose.maybe(0.3, () => choose.one("n", "k")), ...identity];
  return Object.fromEntries(names.filter(Boolean).map((name) => [name, choose.one(1, -1)]));
}

/** One that `find` and `$project` both take. It may name a path together with its prefix, which is an error. */
export function plainProjection(choose, kept = choose.one(1, 0)) {
  const names = choose.list(1, 3, () => path(choose)).filter((name) => name !== "_id");
  return Object.fromEntries(names.map((name) => [name, kept]));
}

export function findProjection(choose, favoured) {
  const array = () => choose.one("m", "t", "o");
  const special = () =>
    choose.one(
      () => ({
        [choose.one(array, "o.x")]: {
          $slice: choose.one(
            () => small(choose),
            () => [small(choose), choose.integer(1, 2)],
          ),
        },
      }),
      () => ({ o: { $elemMatch: onElement(choose) } }),
      () => ({ m: { $elemMatch: operators(choose, "m", 1) } }),
      () => ({
        [choose.one("made", "o.made", "a")]: choose.one(
          () => fieldPath(choose),
          () => predicate(choose),
          "text",
        ),
      }),
    );
  return choose.weighted(
    [3, () => record({ ...plainProjection(choose), _id: choose.maybe(0.3, () => choose.one(0, 1)) })],
    [2, () => ({ ...choose.maybe(0.5, () => plainProjection(choose)), ...special() })],
    [1, () => ({ _id: 0, ...Object.fromEntries(choose.list(1, 2, () => [choose.one("k", ...favoured), 1])) })],
  );
}

export function collation(choose) {
  return choose.one(
    { locale: "en", strength: 2 },
    { locale: "en", strength: 1 },
    { locale: "simple" },
    { locale: "en", numericOrdering: true },
    { locale: "en", caseFirst: "upper" },
    { locale: "fr", strength: 1, caseLevel: true },
    { locale: "de", strength: 2, alternate: "shifted" },
  );
}
