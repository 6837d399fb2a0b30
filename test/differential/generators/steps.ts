// The table of steps. A step is one generated command, with what the judge needs to know to compare its outcomes.
import { index, MAIN, OTHER, RESULTS, VIEW } from "./definitions.ts";
import { expressionOnDocument } from "./expressions.ts";
import { collation, filter, findProjection, onElement, sort } from "./filters.ts";
import { middleStages, pipeline } from "./pipelines.ts";
import { transactions } from "./transactions.ts";
import { deletion, updateMany, updateOne } from "./updates.ts";
import { DOCUMENT_COUNT, document, PATHS, path, record } from "./values.ts";

export interface Step {
  readonly command: Record<string, unknown>;
  /** The order of the results is defined. */
  readonly ordered?: boolean;
  /** A result may be any of several equal values, such as 1 and 1.0, or a sum that was rounded on the way. */
  readonly byValue?: boolean;
  /** The last digits of a number may differ. */
  readonly inexact?: boolean;
  /** Several operands may be null or fail, and either server may look at any of them first. */
  readonly hasSeveralRisks?: boolean;
  /** It works on many documents in no set order, so which error comes first, and what was written by then, is open. */
  readonly failsAnywhere?: boolean;
  /** The collection that it writes, which is compared afterwards. */
  readonly writes?: string;
  /** Commands to run next, whose outcomes are compared too. */
  readonly after?: Record<string, unknown>[];
}

const source = (choose) => choose.weighted([9, MAIN], [1, VIEW]);

function readOptions(choose, { indexNames }) {
  return record({
    collation: choose.maybe(0.12, () => collation(choose)),
    hint: choose.maybe(0.1, () => choose.one("_id_", ...indexNames)),
  });
}

function find(choose, scene) {
  const { favoured } = scene;
  const page = () => ({
    sort: sort(choose, favoured),
    skip: choose.maybe(0.3, () => choose.integer(0, 5)),
    limit: choose.maybe(0.5, () => choose.integer(1, 8)),
  });
  const query = choose.weighted(
    [
      20,
      () => ({
        filter: filter(choose, favoured),
        projection: choose.maybe(0.35, () => findProjection(choose, favoured)),
      }),
    ],
    [
      1,
      () =>
        choose.one(
          () => ({ filter: { o: { $elemMatch: onElement(choose) } }, projection: { "o.$": 1 } }),
          () => ({ filter: { t: PATHS.t(choose) }, projection: { "t.$": 1, n: 1 } }),
        ),
    ],
  );
  const command = record({
    find: source(choose),
    ...query,
    ...choose.maybe(0.5, page),
    ...readOptions(choose, scene),
    batchSize: choose.maybe(0.05, 7),
  });
  return { command, ordered: "sort" in command };
}

function count(choose, scene) {
  const page = { skip: choose.maybe(0.15, 2), limit: choose.maybe(0.15, 5) };
  return {
    command: record({
      count: source(choose),
      query: filter(choose, scene.favoured),
      ...page,
      ...readOptions(choose, scene),
    }),
  };
}

function distinct(choose, scene) {
  const key = choose.one(() => path(choose), ...scene.favoured);
  const query = choose.maybe(0.6, () => filter(choose, scene.favoured));
  return {
    command: record({ distinct: source(choose), key, query, collation: choose.maybe(0.12, () => collation(choose)) }),
    byValue: true,
  };
}

function aggregate(choose, scene) {
  const { stages, ...comparison } = pipeline(choose, { ...scene, joinable: [OTHER, OTHER, MAIN, VIEW] });
  const cursor = choose.weighted([19, {}], [1, { batchSize: 7 }]);
  const command = record({
    aggregate: source(choose),
    pipeline: stages,
    cursor,
    collation: choose.maybe(0.12, () => collation(choose)),
  });
  return { command, ...comparison, failsAnywhere: true };
}

function evaluate(choose) {
  const { expression, input, ...comparison } = expressionOnDocument(choose);
  const stages = [{ $documents: [{ $literal: input }] }, { $project: { result: expression } }];
  return {
    command: record({
      aggregate: 1,
      pipeline: stages,
      cursor: {},
      collation: choose.maybe(0.05, () => collation(choose)),
    }),
    ...comparison,
  };
}

function writeResults(choose, scene) {
  const state = { ...scene, identity: ["_id"] };
  const stages = middleStages(choose, state);
  // After an `$unwind`, several documents have one `_id`.
  const unique = state.identity.length === 1 ? stages : [];
  const whenMatched = () => choose.one("merge", "replace", "keepExisting", [{ $set: { a: "$$new.b", was: "$a" } }]);
  const last = choose.weighted(
    [
      5,
      () => ({
        $merge: { into: RESULTS, whenMatched: whenMatched(), whenNotMatched: choose.one("insert", "discard") },
      }),
    ],
    [1, { $out: RESULTS }],
  );
  return {
    command: { aggregate: MAIN, pipeline: [...unique, last], cursor: {} },
    writes: RESULTS,
    failsAnywhere: true,
  };
}

function write(choose, command, failsAnywhere = false) {
  const options = {
    ordered: choose.maybe(0.3, false),
    bypassDocumentValidation: command.delete ? undefined : choose.maybe(0.1, true),
  };
  return { command: record({ ...command, ...options }), writes: MAIN, failsAnywhere };
}

/** The first step of each episode. */
function fill(choose) {
  const all = Array.from({ length: DOCUMENT_COUNT }, (_, _id) => choose.maybe(0.95, () => document(choose, _id)));
  const command = { insert: MAIN, documents: all.filter(Boolean), ordered: false, bypassDocumentValidation: true };
  return { command, writes: MAIN };
}

function findAndModify(choose, scene) {
  const { q, u, ...options } = updateOne(choose, scene);
  const change = choose.weighted(
    [5, () => ({ update: u, ...options, new: choose.one(false, true) })],
    [1, { remove: true, sort: options.sort }],
  );
  const fields = choose.maybe(0.3, () => findProjection(choose, []));
  return { command: record({ findAndModify: MAIN, query: q, ...change, fields }), writes: MAIN };
}

function bulkWrite(choose, scene) {
  const ops = choose.list(1, 4, () =>
    choose.one(
      () => ({ insert: 0, document: document(choose) }),
      () => {
        const { q, u, ...options } = updateOne(choose, scene);
        return { update: 0, filter: q, updateMods: u, ...options };
      },
      () => {
        const { q, limit, ...options } = deletion(choose, scene);
        return { delete: 0, filter: q, multi: limit === 0, ...options };
      },
    ),
  );
  const nsInfo = [{ ns: `${scene.database}.${MAIN}` }];
  return { command: { bulkWrite: 1, ops, nsInfo, errorsOnly: choose.one(false, true) }, writes: MAIN, ordered: true };
}

function buildIndex(choose, scene) {
  const command = { createIndexes: MAIN, indexes: [{ ...index(choose, scene), name: "built" }] };
  const after = [
    { find: MAIN, filter: {}, hint: "built" },
    { dropIndexes: MAIN, index: "built" },
  ];
  return { command, after, failsAnywhere: true };
}

/** Each kind of step, with its weight. A new feature adds a row. */
export const STEPS: Record<string, [number, (choose, scene) => Step]> = {
  fill: [0, fill],
  find: [26, find],
  count: [4, count],
  distinct: [4, distinct],
  aggregate: [18, aggregate],
  expression: [30, evaluate],
  insert: [2, (choose) => write(choose, { insert: MAIN, documents: choose.list(1, 3, () => document(choose)) })],
  updateOne: [8, (choose, scene) => write(choose, { update: MAIN, updates: [updateOne(choose, scene)] })],
  updateMany: [2, (choose, scene) => write(choose, { update: MAIN, updates: [updateMany(choose, scene)] }, true)],
  delete: [
    1,
    (choose, scene) => write(choose, { delete: MAIN, deletes: choose.list(1, 2, () => deletion(choose, scene)) }),
  ],
  findAndModify: [3, findAndModify],
  bulkWrite: [1, bulkWrite],
  transactions: [0.5, transactions],
  writeResults: [0.3, writeResults],
  buildIndex: [0.1, buildIndex],
};
