// Write statements. None changes `_id` or `k`, or makes `n` anything but an int.
import { Long } from "bson";
import { collation, condition, fieldPath, filter, onElement, operators, predicate, sort } from "./filters.ts";
import { anything, document, FIELDS, id, keyOf, nested, number, PATHS, record, scalar, small } from "./values.ts";

const DEEP_PATHS = [
  "o.x",
  "o.y",
  "m.x",
  "m.0",
  "m.3",
  "o.1.y",
  "t.1",
  "o.$[].y",
  "m.$[]",
  "new",
  "new.z",
  "new.10",
  "new.9",
];

/** Operators and their operands. `element` is a positional path that the statement has made meaningful. */
function modifier(choose, element) {
  const target = (...likely) =>
    choose.weighted(
      [5, () => choose.one(...likely)],
      [1, () => choose.one(...Object.keys(FIELDS))],
      [2, () => choose.one(...DEEP_PATHS)],
      [element ? 12 : 0, element ?? "a"],
    );
  const array = () => target("m", "t", "o", "o.x");
  const on = (name, operand) => ({ [name]: operand(name) });
  const value = (name) => (FIELDS[name] ?? anything)(choose);
  const member = (name) => (PATHS[name] ?? scalar)(choose);
  const members = (name) => choose.list(0, 3, () => member(name));
  const pushed = (name) =>
    record({
      $each: members(name),
      $position: choose.maybe(0.3, () => small(choose)),
      $sort: choose.maybe(0.3, () => choose.one(1, -1, { y: 1 }, { x: -1, y: 1 })),
      $slice: choose.maybe(0.3, () => small(choose)),
    });
  const pulled = (name) =>
    choose.one(
      () => condition(choose, name in PATHS ? name : "m"),
      () => onElement(choose),
    );
  const factor = () =>
    choose.weighted([9, () => number(choose)], [1, () => choose.one(2 ** 31 - 1, Long.MAX_VALUE, "a")]);
  return choose.weighted(
    [4, () => ["$set", on(target("a", "s", "m", "o", "t"), value)]],
    [2, () => ["$unset", on(target("a", "s", "m"), () => "")]],
    [1, () => ["$inc", { n: small(choose) }]],
    [2, () => [choose.one("$inc", "$mul"), on(target("b"), factor)]],
    [2, () => [choose.one("$min", "$max"), on(target("a", "b", "s", "d"), value)]],
    [
      1,
      () => [
        "$bit",
        on(target("b", "o.y"), () => ({ [choose.one("and", "or", "xor")]: choose.one(3, Long.fromInt(6)) })),
      ],
    ],
    [1, () => ["$rename", on(target("a", "s"), () => target("m", "new"))]],
    [1, () => ["$setOnInsert", on(target("a", "s"), value)]],
    [
      3,
      () => [
        "$push",
        on(array(), (name) =>
          choose.one(
            () => member(name),
            () => pushed(name),
          ),
        ),
      ],
    ],
    [
      2,
      () => [
        "$addToSet",
        on(array(), (name) =>
          choose.one(
            () => member(name),
            () => ({ $each: members(name) }),
          ),
        ),
      ],
    ],
    [1, () => ["$pop", on(array(), () => choose.one(1, -1))]],
    [2, () => ["$pull", on(array(), pulled)]],
    [1, () => ["$pullAll", on(array(), members)]],
  );
}

function modifiers(choose, element) {
  const update = {};
  for (const [name, fields] of choose.one(
    () => [modifier(choose, element)],
    () => choose.list(1, 3, () => modifier(choose, element)),
  ))
    update[name] = { ...update[name], ...fields };
  return update;
}

function pipelineUpdate(choose) {
  const value = () =>
    choose.one(
      () => fieldPath(choose),
      () => predicate(choose),
      () => ({ $literal: anything(choose) }),
      "$$REMOVE",
    );
  const name = () => choose.one("a", "m", "o.x", "new.z");
  return choose.list(1, 2, () =>
    choose.one(
      () => ({ $set: { [name()]: value() } }),
      () => ({ $unset: name() }),
      () => ({ $project: { k: 1, n: 1, [name()]: choose.one(1, value) } }),
      () => ({ $replaceWith: { $mergeObjects: [{ $literal: nested(choose) }, "$$ROOT"] } }),
    ),
  );
}

/** A change, with the condition or the array filters that its positional paths need. */
function change(choose) {
  return choose.weighted(
    [8, () => ({ u: modifiers(choose) })],
    [2, () => ({ u: pipelineUpdate(choose) })],
    [1, () => ({ u: modifiers(choose, "t.$"), needs: { t: PATHS.t(choose) } })],
    [1, () => ({ u: modifiers(choose, "o.$.x"), needs: { o: { $elemMatch: onElement(choose) } } })],
    [1, () => ({ u: modifiers(choose, "m.$[e]"), arrayFilters: [{ e: operators(choose, "m") }] })],
    [1, () => ({ u: modifiers(choose, "o.$[e].x"), arrayFilters: [{ "e.y": condition(choose, "o.y") }] })],
  );
}

/** A filter for one document, mostly with the whole shard key, since MongoDB is slow without it. */
function byId(choose, _id = id(choose)) {
  return record({ _id, k: choose.weighted([6, keyOf(_id) ?? null], [1, undefined]) });
}

const maybeCollation = (choose) => choose.maybe(0.1, () => collation(choose));

/** Whatever the plan, it changes the same document. */
export function updateOne(choose, { favoured }) {
  const _id = id(choose);
  const statement = choose.weighted(
    [8, () => ({ q: byId(choose, _id), ...change(choose) })],
    [1, () => ({ q: byId(choose, _id), u: document(choose, _id) })],
    [1, () => ({ q: filter(choose, favoured), ...change(choose), sort: sort(choose, favoured) })],
    [
      2,
      () => {
        const seed = choose.maybe(0.5, () =>
          choose.one(...["a", "o.y", "t"].map((name) => () => ({ [name]: condition(choose, name) }))),
        );
        return { q: { _id, k: keyOf(_id) ?? null, n: small(choose), ...seed }, ...change(choose), upsert: true };
      },
    ],
  );
  const { q, needs, ...rest } = statement;
  return record({
    q: needs && !rest.sort ? { ...q, ...needs } : (needs ?? q),
    ...rest,
    collation: maybeCollation(choose),
  });
}

export function updateMany(choose, { favoured }) {
  const { needs, ...rest } = change(choose);
  return record({ q: needs ?? filter(choose, favoured), ...rest, multi: true, collation: maybeCollation(choose) });
}

export function deletion(choose, { favoured }) {
  return choose.weighted(
    [2, () => ({ q: { ...choose.maybe(0.3, () => filter(choose, favoured)), ...byId(choose) }, limit: 1 })],
    [
      1,
      () =>
        record({ q: { ...filter(choose, favoured), n: small(choose) }, limit: 0, collation: maybeCollation(choose) }),
    ],
  );
}
