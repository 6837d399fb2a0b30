// What a round's collections are like. Definitions cost MongoDB far more than commands, so many commands share them.
import { collation, filter, schema } from "./filters.ts";
import { MAY_HOLD_ARRAYS, path, record, small } from "./values.ts";

/** The collection that commands read and write. */
export const MAIN = "things";
/** A collection to join with, which does not change during a round. */
export const OTHER = "others";
export const VIEW = "view";
/** What `$out` and `$merge` write to. */
export const RESULTS = "results";

function validation(choose) {
  const validator = choose.one(
    () => ({ $jsonSchema: schema(choose) }),
    () => ({ $or: [{ n: { $gte: 1 } }, filter(choose)] }),
  );
  const validationLevel = choose.one("strict", "moderate");
  return { validator, validationLevel, validationAction: choose.weighted([5, "error"], [1, "warn"]) };
}

export function layout(choose) {
  return {
    shardKey: choose.one(undefined, undefined, { k: 1 }, { k: 1, _id: 1 }, { _id: "hashed" }, { k: "hashed" }),
    options: record({
      collation: choose.maybe(0.25, () => collation(choose)),
      ...choose.maybe(0.25, () => validation(choose)),
    }),
    otherShardKey: choose.maybe(0.3, { _id: "hashed" }),
    otherIndexes: choose.list(0, 2, () => ({ [choose.one("n", "a", "m", "o.y", "s", "k")]: 1 })),
    viewPipeline: [{ $match: filter(choose) }, ...choose.one([], [{ $set: { a: "$b", b: "$n" } }], [{ $unset: "m" }])],
  };
}

function partialFilter(choose) {
  const simple = () =>
    choose.one(
      () => ({ n: { [choose.one("$gt", "$lte", "$eq")]: small(choose) } }),
      () => ({
        [choose.one("a", "m", "o.x")]: choose.one(
          { $exists: true },
          { $type: "number" },
          { $gte: 1 },
          { $in: [1, 2, null] },
        ),
      }),
      { s: { $gte: "a" } },
    );
  return choose.weighted([4, simple], [1, () => ({ [choose.one("$or", "$and")]: [simple(), simple()] })]);
}

/** Few keys have two paths that can reach different arrays, since those refuse most documents. */
function orderedKey(choose) {
  const names = choose.list(1, 3, () => path(choose));
  const array = names.find((name) => MAY_HOLD_ARRAYS.test(name))?.[0];
  const isParallel = (name) => MAY_HOLD_ARRAYS.test(name) && name[0] !== array;
  const kept = choose.maybe(0.1, true) ? names : names.filter((name) => !isParallel(name));
  const key = Object.fromEntries(kept.map((name) => [name, choose.weighted([3, 1], [1, -1])]));
  // An index on `_id` alone is the collection's own, and takes no options.
  return kept.every((name) => name === "_id") ? { ...key, n: 1 } : key;
}

/** A new kind of index adds a row. */
export function index(choose, { shardKey }) {
  const prefix = Object.fromEntries(Object.keys(shardKey ?? {}).map((name) => [name, 1]));
  const kind = choose.weighted(
    [6, () => ({ key: orderedKey(choose) })],
    [2, () => ({ key: { ...orderedKey(choose), _id: 1 } })],
    [1, () => ({ key: { ...choose.maybe(0.3, { n: 1 }), [choose.one("a", "s", "b")]: "hashed" } })],
    [1.5, () => ({ key: { ...prefix, ...orderedKey(choose) }, unique: true })],
  );
  const subset = choose.weighted(
    [5, {}],
    [1, { sparse: true }],
    [1.5, () => ({ partialFilterExpression: partialFilter(choose) })],
  );
  const mustBeSimple = kind.unique && shardKey;
  return record({
    ...kind,
    ...subset,
    collation: mustBeSimple ? { locale: "simple" } : choose.maybe(0.2, () => collation(choose)),
  });
}
