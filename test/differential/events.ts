// Change events beside MongoDB's. Both servers run the same generated writes and changes to definitions, with a mark after
// each step. Their streams are read at the end, since a mongos takes seconds to learn that an idle shard has nothing.
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { MongoClient } from "mongodb";
import { Chooser } from "./chooser.ts";
import { layout as layoutOf, MAIN } from "./generators/definitions.ts";
import { STEPS } from "./generators/steps.ts";
import { DOCUMENT_COUNT, document } from "./generators/values.ts";
import { EXACT_TYPES, KNOWN_EVENT_DIFFERENCES } from "./known-event-differences.ts";
import { hasFailed, show } from "./outcome.ts";
import { Server } from "./server.ts";

const MARKS = "marks";
const KINDS = ["insert", "updateOne", "updateMany", "delete", "findAndModify", "bulkWrite", "transactions"];
const STEPS_PER_LOAD = 40;
const READ_TIMEOUT_MS = 60_000;
const WITH_IMAGES = { fullDocument: "whenAvailable", fullDocumentBeforeChange: "whenAvailable" };
/** Each server has its own values for these, so only their presence counts. */
const OWN_VALUES = ["_id", "clusterTime", "wallTime", "collectionUUID", "lsid", "txnNumber", "uuid", "dropTarget"];
/** The order of these documents' fields means nothing. The empty name is the event's. */
const IN_ANY_ORDER = [
  "",
  "updateDescription",
  "updatedFields",
  "disambiguatedPaths",
  "operationDescription",
  "stateBeforeChange",
  "collectionOptions",
];

/** What a round ends with. */
function definitionSteps(database) {
  const rename = (from, to) => ({ renameCollection: `${database}.${from}`, to: `${database}.${to}`, dropTarget: true });
  return [
    { create: "made", validator: { a: { $type: "int" } } },
    { insert: "made", documents: [{ _id: 1, a: 1 }] },
    { createIndexes: "made", indexes: [{ key: { a: 1 }, name: "a", expireAfterSeconds: 100_000 }] },
    { collMod: "made", index: { name: "a", hidden: true } },
    { collMod: "made", validationLevel: "moderate" },
    { dropIndexes: "made", index: "a" },
    { insert: "implicit", documents: [{ _id: 1 }] },
    rename("made", "renamed"),
    rename("renamed", "implicit"),
    { drop: "implicit" },
    { create: "shown", viewOn: MAIN, pipeline: [] },
    { drop: "shown" },
  ];
}

function comparable(value, name = "") {
  if (OWN_VALUES.includes(name)) return "its own";
  if (name === "removedFields") return value.toSorted();
  if (name === "fullDocument" && value !== null) return { _id: value._id, ...value };
  if (!IN_ANY_ORDER.includes(name)) return value;
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(
    fields.map(([key, each]) => [key, name === "updatedFields" ? each : comparable(each, key)]),
  );
}

/** The events of each step. Those of one document keep their order, and the order among documents is open. */
async function eventsBySteps(stream, stepCount) {
  const steps = Array.from({ length: stepCount }, () => []);
  for (let at = 0, giveUpAt = Date.now() + READ_TIMEOUT_MS; at < stepCount; ) {
    if (Date.now() > giveUpAt) throw new Error(`a stream has got no further than step ${at} of ${stepCount}`);
    const event = await stream.tryNext();
    if (event === null) continue;
    if (event.ns?.coll !== MARKS) steps[at].push(comparable(event));
    else if (event.operationType === "insert") at = Number(event.documentKey._id) + 1;
  }
  const keyOf = ({ documentKey }) => show(documentKey?._id ?? "");
  return steps.map((events) => events.sort((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b))));
}

/** Gives the subject in the manual that excuses the difference, "" if there is none to excuse, or else undefined. */
function excuse(ours, theirs, step, known) {
  const isSame = () => show(ours) === show(theirs);
  if (isSame()) return "";
  for (const { subject, applies = () => true, without } of known) {
    if (!applies(step)) continue;
    [ours, theirs] = [ours, theirs].map((events) => events.flatMap((event) => without(event) ?? []));
    if (isSame()) return subject;
  }
  return undefined;
}

/** `uris` are Sherd's and MongoDB's. It gives the differences that the manual does not list, and counts the rest. */
export async function compareEvents({ uris, seed, round, commands, known = KNOWN_EVENT_DIFFERENCES }) {
  const numbers = new SeededRandom(seed * 10_000 + round);
  const draw = (generate) => Chooser.run(() => numbers.fraction(), generate).value;
  const database = `events_${process.pid}_${round}`;
  const layout = draw(layoutOf);
  const scene = { ...layout, database, favoured: [], indexNames: [] };
  const options = { ...WITH_IMAGES, showExpandedEvents: round % 2 === 0 };
  const servers = await Promise.all(uris.map((uri) => Server.connect(uri, database)));
  const clients = await Promise.all(uris.map((uri) => MongoClient.connect(uri)));
  const onBoth = (work) => Promise.all(servers.map(work));
  const steps = [];
  const mark = (step) =>
    onBoth((server) => server.must({ insert: MARKS, documents: [{ _id: steps.length }] })).then(() => steps.push(step));
  const reload = async () => {
    const documents = Array.from({ length: DOCUMENT_COUNT }, (_, _id) => draw((choose) => document(choose, _id)));
    await onBoth((server) => server.load(MAIN, documents));
    await mark(undefined);
  };
  /** Where the writes themselves differ, or may, their events say nothing. */
  const play = async (step) => {
    const results = await onBoth(async (server) => {
      const replies = [];
      for (const command of [step.command, ...(step.after ?? [])]) replies.push(await server.run(command));
      if (step.failsAnywhere && replies.some(hasFailed)) return server;
      return show([replies.map(hasFailed), (await server.documentsOf(MAIN)).map((each) => show(each)).sort()]);
    });
    await mark(results[0] === results[1] ? step : undefined);
    if (results[0] !== results[1]) await reload();
  };
  try {
    await onBoth((server) => server.define(layout));
    await onBoth((server) => server.must({ collMod: MAIN, changeStreamPreAndPostImages: { enabled: true } }));
    const starts = await Promise.all(clients.map((client) => client.db(database).command({ create: MARKS })));
    for (let at = 0; at < commands; at++) {
      if (at % STEPS_PER_LOAD === 0) await reload();
      const kind = draw((choose) => choose.weighted(...KINDS.map((name) => [STEPS[name][0], name])));
      await play(draw((choose) => STEPS[kind][1](choose, scene)));
    }
    for (const command of definitionSteps(database)) await play({ command });
    const [ours, theirs] = await Promise.all(
      clients.map((client, at) => {
        const from = { startAtOperationTime: starts[at].operationTime };
        return eventsBySteps(client.db(database, EXACT_TYPES).watch([], { ...options, ...from }), steps.length);
      }),
    );
    const result = { events: 0, excused: new Map<string, number>(), differences: [] as string[] };
    for (const [at, step] of steps.entries()) {
      if (step === undefined) continue;
      result.events += theirs[at].length;
      const subject = excuse(ours[at], theirs[at], step, known);
      if (subject) result.excused.set(subject, (result.excused.get(subject) ?? 0) + 1);
      if (subject !== undefined) continue;
      const first = Math.max(
        0,
        theirs[at].findIndex((event, i) => !ours[at][i] || excuse([ours[at][i]], [event], step, known) === undefined),
      );
      const lines = [
        `--events --seed ${seed} --round ${round}, ${show({ shardKey: layout.shardKey })}`,
        ...[step.command, ...(step.after ?? [])].map((command) => show(command)),
        `Sherd, of ${ours[at].length}:   ${show(ours[at][first])}`,
        `MongoDB, of ${theirs[at].length}: ${show(theirs[at][first])}`,
      ];
      result.differences.push(lines.join("\n"));
    }
    return result;
  } finally {
    await Promise.all([...clients, ...servers].map((each) => each.close()));
  }
}
