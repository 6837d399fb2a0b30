// Documents, indexes and queries for judging plans: fields whose values are anything from unique to nearly all alike.
import { record } from "./values.ts";

export const SIZE = 4000;

/** Half of the draws fall in the lowest twentieth or so. */
const skewed = (choose, count) => Math.floor((count + 1) ** (choose.integer(0, 9999) / 10_000)) - 1;

const VALUES = {
  serial: (choose) => choose.integer(0, SIZE),
  user: (choose) => skewed(choose, 500),
  group: (choose) => choose.integer(0, 29),
  state: (choose) => choose.weighted([90, "done"], [9, "open"], [1, "stuck"]),
  name: (choose) => `n${choose.integer(100, 999)}`,
  rare: (choose) => choose.integer(0, 9),
  tags: (choose) => skewed(choose, 100),
  "at.day": (choose) => choose.integer(0, 364),
};

const field = (choose) => choose.one(...Object.keys(VALUES));

export function selectiveDocument(choose, _id) {
  const { serial, user, group, state, name, rare, tags, "at.day": day } = VALUES;
  return record({
    _id,
    k: _id % 6,
    serial: serial(choose),
    user: user(choose),
    group: group(choose),
    state: state(choose),
    name: name(choose),
    rare: choose.maybe(0.03, () => rare(choose)),
    tags: choose.list(0, 3, () => tags(choose)),
    // It rises with `_id`, as dates do.
    at: { day: Math.floor((day(choose) + 30 * ((365 * _id) / SIZE)) / 31) },
  });
}

export function selectiveIndex(choose) {
  const key = Object.fromEntries(choose.list(1, 3, () => [field(choose), choose.weighted([3, 1], [1, -1])]));
  const subset = choose.weighted([10, {}], [1, { sparse: true }], [1, { partialFilterExpression: { state: "open" } }]);
  return { key, ...subset };
}

function condition(choose, name) {
  const value = () => VALUES[name](choose);
  const between = () => {
    const least = value();
    return { $gte: least, $lte: typeof least === "number" ? least + choose.one(2, 20, 200) : `${least.slice(0, 3)}z` };
  };
  return choose.weighted(
    [8, value],
    [3, between],
    [2, () => ({ [choose.one("$gt", "$lt")]: value() })],
    [3, () => ({ $in: choose.list(2, 6, value) })],
    [1, () => choose.one({ $ne: value() }, { $nin: [value(), value()] }, { $exists: true }, null)],
    [name === "name" ? 3 : 0, () => ({ $regex: choose.one("^n12", "^n7", "77") })],
    [
      name === "tags" ? 3 : 0,
      () =>
        choose.one(
          () => ({ $all: [value(), value()] }),
          () => ({ $elemMatch: between() }),
        ),
    ],
  );
}

/** A `find` or a `count`, mostly on the fields of the `keys`. */
export function selectiveQuery(choose, collection, keys) {
  const indexed = () => {
    const names = Object.keys(choose.one(...keys));
    return choose.weighted([3, names[0]], [2, () => choose.one(...names)], [1, () => field(choose)]);
  };
  const conjunction = (most) =>
    Object.fromEntries(choose.list(1, most, indexed).map((name) => [name, condition(choose, name)]));
  const filter = choose.weighted(
    [12, () => conjunction(3)],
    [2, () => ({ $or: choose.list(2, 3, () => conjunction(2)) })],
    [1, () => ({ ...conjunction(1), $or: choose.list(2, 3, () => conjunction(1)) })],
    [1, {}],
  );
  const sort = () =>
    Object.fromEntries(choose.list(1, 2, () => [choose.weighted([6, indexed], [1, "_id"]), choose.one(1, -1)]));
  return choose.weighted(
    [4, { find: collection, filter }],
    [4, () => ({ find: collection, filter, sort: sort(), limit: choose.one(1, 10, 50) })],
    [1, () => ({ find: collection, filter, sort: sort() })],
    [1, () => ({ find: collection, filter, projection: { _id: 0, [indexed()]: 1 } })],
    [1, { count: collection, query: filter }],
  );
}
