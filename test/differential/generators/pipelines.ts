// Pipelines whose results are defined: a stage that depends on the order of its input follows a total sort.
// An array in a field whose name starts with `bag` is compared in any order.
import { COMPARISONS, fieldPath, filter, plainProjection, predicate, sort } from "./filters.ts";
import { anything, record, scalar, small } from "./values.ts";

function computed(choose) {
  return choose.one(
    () => fieldPath(choose),
    () => predicate(choose),
    () => ({ $literal: anything(choose) }),
    () => ({ $ifNull: [fieldPath(choose), fieldPath(choose)] }),
    () => ({ $cond: [predicate(choose), fieldPath(choose), "$$REMOVE"] }),
    () => ({ $type: fieldPath(choose) }),
    () => [fieldPath(choose)],
    () => ({ x: fieldPath(choose) }),
  );
}

/** One that gives the same in any order of input, as long as equal values count as the same. */
function accumulator(choose, { identity }) {
  // MongoDB's two engines disagree on how `$top` sorts by a path through an array.
  const sortBy = () =>
    Object.fromEntries(Object.entries(sort(choose, [], identity)).filter(([name]) => !name.includes(".")));
  const ranked = () => ({ sortBy: sortBy(), output: fieldPath(choose) });
  return choose.one(
    { $count: {} },
    () => ({ [choose.one("$sum", "$avg")]: choose.one("$n", "$b", "$a", "$m", 1) }),
    () => ({ [choose.one("$min", "$max")]: fieldPath(choose) }),
    () => ({ [choose.one("$minN", "$maxN")]: { input: fieldPath(choose), n: 2 } }),
    () => ({ [choose.one("$stdDevPop", "$stdDevSamp")]: "$n" }),
    () => ({ [choose.one("$top", "$bottom")]: ranked() }),
    () => ({ [choose.one("$topN", "$bottomN")]: { ...ranked(), n: 2 } }),
  );
}

function orderedAccumulator(choose) {
  return choose.one(
    () => ({ [choose.one("$first", "$last", "$push")]: fieldPath(choose) }),
    () => ({ [choose.one("$firstN", "$lastN")]: { input: fieldPath(choose), n: 2 } }),
    { $concatArrays: ["$n"] },
  );
}

function outputs(choose, state, isSorted) {
  const output = (at) =>
    choose.weighted(
      [5, () => [`out${at}`, accumulator(choose, state)]],
      [
        1,
        () => [
          `bag${at}`,
          choose.one(
            () => ({ [choose.one("$addToSet", "$push")]: fieldPath(choose) }),
            () => ({ $setUnion: [fieldPath(choose)] }),
          ),
        ],
      ],
      [isSorted ? 8 : 0, () => [`out${at}`, isSorted ? orderedAccumulator(choose) : { $count: {} }]],
    );
  let count = 0;
  return Object.fromEntries(choose.list(1, 2, () => output(count++)));
}

function windowFields(choose, state) {
  const bounds = () => [choose.one("unbounded", -2, -1, "current"), choose.one("current", 1, 2, "unbounded")];
  const total = Object.fromEntries(state.identity.map((name) => [name, choose.one(1, -1)]));
  const [sortBy, output] = choose.one(
    () => [
      total,
      {
        ...choose.one(
          () => accumulator(choose, state),
          () => orderedAccumulator(choose),
        ),
        window: { documents: bounds() },
      },
    ],
    () => [
      total,
      choose.one(
        () => ({ $shift: { output: fieldPath(choose), by: small(choose), default: 0 } }),
        () => ({ $locf: fieldPath(choose) }),
        { $expMovingAvg: { input: "$n", N: 3 } },
      ),
    ],
    () => [{ [choose.one("n", "a", "s", "k")]: choose.one(1, -1) }, { [choose.one("$rank", "$denseRank")]: {} }],
    // The bound "current" parts documents that tie, so it needs a sort without ties.
    () => [
      { n: 1 },
      { ...accumulator(choose, state), window: { range: bounds().map((each) => (each === "current" ? 0 : each)) } },
    ],
    () => [
      total,
      choose.one(
        { $covariancePop: ["$n", "$_id"] },
        { $covarianceSamp: ["$n", "$_id"] },
        { $median: { input: "$n", method: "approximate" } },
        { $minMaxScaler: { input: "$n" } },
      ),
    ],
    () =>
      state.identity.length > 1
        ? [total, { $count: {} }]
        : [
            { _id: 1 },
            choose.one(
              { $documentNumber: {} },
              { $linearFill: "$b" },
              () => ({ $push: "$n", window: { range: bounds() } }),
              () => ({
                [choose.one("$derivative", "$integral")]: { input: "$n" },
                window: { documents: bounds() },
              }),
            ),
          ],
  );
  return {
    $setWindowFields: record({
      partitionBy: choose.maybe(0.6, () => choose.one("$k", "$n", { $type: "$a" })),
      sortBy,
      output: { out: output },
    }),
  };
}

function lookup(choose, { joinable }) {
  const field = () => choose.one("n", "k", "_id", "a", "s", "m", "t", "o.x", "o.y");
  const on = () => ({ localField: field(), foreignField: field() });
  const correlated = () => ({ $match: { $expr: { [choose.one("$eq", ...COMPARISONS)]: [`$${field()}`, "$$v"] } } });
  const tail = () =>
    choose.one(
      [{ $project: { n: 1 } }],
      () => [{ $match: filter(choose) }],
      () => [{ $sort: sort(choose) }, { $limit: 2 }],
      [{ $count: "n" }],
    );
  const form = choose.weighted(
    [3, on],
    [1, () => ({ ...on(), pipeline: tail() })],
    [2, () => ({ let: { v: `$${field()}` }, pipeline: [correlated(), ...tail()] })],
    [1, () => ({ pipeline: tail() })],
  );
  return { $lookup: { from: choose.one(...joinable), ...form, as: "bag" } };
}

function graphLookup(choose, { joinable }) {
  const field = () => choose.one("n", "_id", "k", "o.y", "a", "t");
  const spec = {
    from: choose.one(...joinable),
    startWith: `$${field()}`,
    connectFromField: field(),
    connectToField: field(),
  };
  const options = {
    maxDepth: choose.maybe(0.5, () => choose.integer(0, 2)),
    depthField: choose.maybe(0.5, "depth"),
    restrictSearchWithMatch: choose.maybe(0.3, () => filter(choose)),
  };
  return { $graphLookup: record({ ...spec, ...options, as: "bag" }) };
}

/** Stages after which any other may follow. `state.identity` are the fields that tell documents apart. */
export function middleStages(choose, state) {
  const sorted = () => ({ $sort: sort(choose, state.favoured, state.identity) });
  const name = () => choose.one("a", "m", "s", "o.x", "o.y", "new");
  const identity = () => Object.fromEntries([...state.identity, "k", "n"].map((each) => [each, 1]));
  const unwind = () => {
    const includeArrayIndex = `at${state.identity.length}`;
    state.identity = [...state.identity, includeArrayIndex];
    const preserveNullAndEmptyArrays = choose.one(false, true);
    return [{ $unwind: { path: choose.one("$t", "$m", "$o", "$o.x"), includeArrayIndex, preserveNullAndEmptyArrays } }];
  };
  return choose.weighted(
    [6, () => [{ $match: filter(choose, state.favoured) }]],
    [2, () => [sorted(), ...choose.list(1, 2, () => ({ [choose.one("$limit", "$skip")]: choose.integer(1, 12) }))]],
    [
      3,
      () => [
        { [choose.one("$set", "$addFields")]: Object.fromEntries(choose.list(1, 2, () => [name(), computed(choose)])) },
      ],
    ],
    [1, () => [{ $unset: name() }]],
    [
      2,
      () => [
        {
          $project: {
            ...identity(),
            ...plainProjection(choose, 1),
            ...choose.maybe(0.6, () => ({ [name()]: computed(choose) })),
          },
        },
      ],
    ],
    [2, unwind],
    [
      0.5,
      () => [
        {
          $redact: {
            $cond: [predicate(choose), choose.one("$$DESCEND", "$$KEEP"), choose.one("$$PRUNE", "$$DESCEND")],
          },
        },
      ],
    ],
    [0.5, () => [{ $replaceRoot: { newRoot: { $mergeObjects: ["$$ROOT", { m: computed(choose) }] } } }]],
    [0.2, [{ $sample: { size: 10_000 } }]],
    [
      0.5,
      () => [
        {
          $fill: {
            sortBy: identity(),
            partitionBy: { k: "$k" },
            output: { [choose.one("a", "s")]: choose.one({ method: "locf" }, () => ({ value: scalar(choose) })) },
          },
        },
      ],
    ],
  );
}

/** Last stages, with the way to compare what they give. */
function ending(choose, state) {
  const key = () =>
    choose.weighted(
      [1, null],
      [5, () => fieldPath(choose)],
      [1, () => ({ p: fieldPath(choose), q: fieldPath(choose) })],
      [1, () => computed(choose)],
    );
  const sorted = () => ({ $sort: sort(choose, state.favoured, state.identity) });
  const byValue = (...stages) => ({ stages, byValue: true });
  const afterJoin = () =>
    choose.one([], [{ $unwind: "$bag" }], () => [
      { $unwind: { path: "$bag", preserveNullAndEmptyArrays: choose.one(true, false) } },
      { $match: { "bag.n": { [choose.one(...COMPARISONS)]: small(choose) } } },
    ]);
  const few = () => ({ $match: { n: { $in: choose.list(1, 2, () => small(choose)) } } });
  return choose.weighted(
    [3, { stages: [] }],
    [3, () => ({ stages: [sorted()], ordered: true })],
    [1, () => ({ stages: [{ $project: { ...plainProjection(choose), _id: 0 } }] })],
    [1, { stages: [{ $count: "count" }] }],
    [
      5,
      () =>
        byValue(
          { $group: { _id: key(), ...outputs(choose, state, false) } },
          ...(choose.maybe(0.2, () => [{ $match: { _id: { [choose.one(...COMPARISONS)]: scalar(choose) } } }]) ?? []),
        ),
    ],
    [3, () => byValue(sorted(), { $group: { _id: key(), ...outputs(choose, state, true) } })],
    [
      1,
      () =>
        byValue(
          { $unwind: choose.one("$t", "$m") },
          choose.one(
            () => ({ $sortByCount: choose.one("$t", "$m") }),
            () => ({ $group: { _id: key(), sum: { $sum: "$n" } } }),
          ),
        ),
    ],
    [
      1,
      () =>
        byValue({
          $bucket: {
            groupBy: fieldPath(choose),
            boundaries: choose.one([0, 2, 5], ["a", "b", "c"]),
            default: null,
            output: outputs(choose, state, false),
          },
        }),
    ],
    [
      1,
      () =>
        byValue({
          $bucketAuto: {
            groupBy: fieldPath(choose),
            buckets: choose.integer(1, 4),
            output: outputs(choose, state, false),
          },
        }),
    ],
    [
      0.3,
      () =>
        byValue({
          $bucketAuto: {
            groupBy: { $add: [{ $abs: "$n" }, "$_id"] },
            buckets: choose.integer(1, 4),
            granularity: choose.one("R5", "E12", "1-2-5", "POWERSOF2"),
          },
        }),
    ],
    [3, () => byValue(windowFields(choose, state))],
    [4, () => ({ stages: [few(), lookup(choose, state), ...afterJoin()] })],
    [1, () => ({ stages: [lookup(choose, state), sorted(), { $skip: 1 }, { $limit: 3 }], ordered: true })],
    [1, () => ({ stages: [few(), graphLookup(choose, state), ...afterJoin()] })],
    [
      1,
      () => ({
        stages: [
          { $unionWith: { coll: choose.one(...state.joinable), pipeline: [{ $match: filter(choose) }] } },
          { $match: filter(choose) },
        ],
      }),
    ],
    [
      1,
      () => ({
        stages: [
          {
            $facet: {
              bag: middleStages(choose, { ...state }),
              top: [sorted(), { $limit: 2 }],
              count: [{ $count: "n" }],
            },
          },
        ],
      }),
    ],
    [
      0.5,
      () =>
        byValue(
          { $project: { _id: 0, n: 1, p: { $type: "$a" } } },
          {
            $densify: record({
              field: "n",
              partitionByFields: choose.maybe(0.5, ["p"]),
              range: { step: choose.one(1, 2, 1.5), bounds: choose.one("full", [0, 4], "partition") },
            }),
          },
        ),
    ],
  );
}

export function pipeline(choose, { favoured, joinable }) {
  const state = { favoured, joinable, identity: ["_id"] };
  const middle = choose.list(0, 3, () => middleStages(choose, state)).flat();
  const { stages, ...comparison } = ending(choose, state);
  return { stages: [...middle, ...stages], ...comparison };
}
