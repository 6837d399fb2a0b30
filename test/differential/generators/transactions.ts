// Two transactions whose statements take turns, with plain reads between them. No statement has to wait, so one
// connection can send them all. `$transaction` names a session; `Server` gives it an id and a transaction number.
import { MAIN } from "./definitions.ts";
import { filter } from "./filters.ts";
import { document, keyOf, small } from "./values.ts";

/** Few, so that the two often meet. */
const crowdedId = (choose) => choose.one(0, 3, 1, 4, 40, 41);

function statement(choose, scene) {
  const byId = () => {
    const _id = crowdedId(choose);
    return { _id, k: keyOf(_id) };
  };
  const change = () => choose.one({ $inc: { n: 1 } }, () => ({ $set: { n: small(choose) } }));
  return choose.weighted(
    [4, () => ({ update: MAIN, updates: [{ q: byId(), u: change() }] })],
    [2, () => ({ insert: MAIN, documents: [document(choose, crowdedId(choose))] })],
    [2, () => ({ delete: MAIN, deletes: [{ q: byId(), limit: 1 }] })],
    [2, () => ({ findAndModify: MAIN, query: byId(), update: change(), new: true })],
    [1, () => ({ update: MAIN, updates: [{ q: { n: small(choose) }, u: change(), multi: true }] })],
    [4, () => ({ find: MAIN, filter: filter(choose, scene.favoured) })],
    [
      1,
      { aggregate: MAIN, pipeline: [{ $group: { _id: null, count: { $sum: 1 }, sum: { $sum: "$n" } } }], cursor: {} },
    ],
  );
}

export function transactions(choose, scene) {
  const begun = new Set();
  const inTransaction = (session, command) => {
    // A first read of every shard settles the snapshot, which either server may otherwise choose later.
    const start = { find: MAIN, readConcern: { level: "snapshot" }, startTransaction: true, $transaction: session };
    const commands = [...(begun.has(session) ? [] : [start]), { ...command, $transaction: session }];
    begun.add(session);
    return commands;
  };
  const ended = new Set();
  const end = (session) => {
    ended.add(session);
    return inTransaction(session, choose.weighted([4, { commitTransaction: 1 }], [1, { abortTransaction: 1 }]));
  };
  const turn = () => {
    const session = choose.one(0, 1);
    if (ended.has(session)) return [];
    return choose.weighted(
      [10, () => inTransaction(session, statement(choose, scene))],
      [1, [{ find: MAIN }]],
      [2, () => end(session)],
    );
  };
  const turns = choose.list(1, 8, turn).flat();
  const [command, ...after] = [...turns, ...[...begun].filter((session) => !ended.has(session)).flatMap(end)];
  return { command, after, writes: MAIN };
}
