// Runs what the query box asks for, and shows the reply a page at a time.
import { messageOf, send } from "../api.ts";
import { byId, show } from "../dom.ts";
import { counted, formatMs } from "../format.ts";
import { showDocument } from "./documents.ts";
import { explanation } from "./explanation.ts";
import { fieldOf, type Json, type JsonObject, object, parse, quote, toText } from "./json.ts";

export const PAGE_SIZE = "20";

interface OpenCursor {
  readonly id: Json;
  readonly database: string;
  readonly collection: string;
}

const [outcome, results, more] = [byId("outcome"), byId("results"), byId("more")];
let cursor: OpenCursor | undefined;
/** Counts the requests, so that a late reply cannot replace that of a later one. */
let turn = 0;

export function splitNamespace(namespace: string): [database: string, collection: string] {
  const [database, collection = ""] = namespace.split(/\.(.*)/s);
  return [database, collection];
}

function run({ fields }: JsonObject, database: string): Promise<string> {
  return send(toText({ fields: [...fields, ["$db", quote(database)]] }));
}

function cursorOf(reply: Json): OpenCursor | undefined {
  const [id, namespace] = ["id", "ns"].map((name) => fieldOf(fieldOf(reply, "cursor"), name));
  if (id === undefined || id === "0") return undefined;
  const [database, collection] = splitNamespace(JSON.parse(namespace as string));
  return { id, database, collection };
}

/** If this fails, the router closes the cursor when it has been idle for a while. */
function close(open: OpenCursor | undefined): void {
  if (open === undefined) return;
  run(object({ killCursors: quote(open.collection), cursors: [open.id] }), open.database).catch(() => undefined);
}

function say(message: string, isError = false): void {
  outcome.className = isError ? "notice bad" : "";
  show(outcome, message);
}

function clear(): void {
  turn++;
  close(cursor);
  cursor = undefined;
  more.hidden = true;
  results.replaceChildren();
}

export function refuse(error: unknown): void {
  clear();
  say(messageOf(error), true);
}

async function request(
  command: JsonObject,
  database: string,
  present: (text: string, took: string) => void,
): Promise<void> {
  const [mine, startMs] = [++turn, performance.now()];
  say("Running…");
  try {
    const text = await run(command, database);
    if (mine === turn) present(text, formatMs(Math.round(performance.now() - startMs)));
    else close(cursorOf(parse(text)));
  } catch (error) {
    if (mine !== turn) return;
    more.hidden = true;
    say(messageOf(error), true);
  }
}

function presentReply(text: string, took: string): void {
  const reply = parse(text);
  const batch = fieldOf(fieldOf(reply, "cursor"), "firstBatch") ?? fieldOf(fieldOf(reply, "cursor"), "nextBatch");
  cursor = cursorOf(reply);
  more.hidden = cursor === undefined;
  for (const document of Array.isArray(batch) ? batch : [reply]) results.append(showDocument(document));
  const count = results.childElementCount;
  if (fieldOf(reply, "writeErrors") !== undefined) say("Some of the writes failed.", true);
  else if (!Array.isArray(batch)) say(`Done in ${took}.`);
  else if (count === 0) say(`No documents · ${took}`);
  else say(`${cursor ? "The first " : ""}${counted(count, "document")} · ${took}`);
}

export function answer(command: JsonObject, database: string): Promise<void> {
  clear();
  return request(command, database, presentReply);
}

export function explain(command: JsonObject, database: string): Promise<void> {
  clear();
  return request(object({ explain: command, verbosity: quote("executionStats") }), database, (text) => {
    const { headline, details } = explanation(text);
    say(headline);
    show(results, details);
  });
}

more.addEventListener("click", () => {
  if (cursor === undefined) return;
  const { id, database, collection } = cursor;
  cursor = undefined;
  void request(object({ getMore: id, collection: quote(collection), batchSize: PAGE_SIZE }), database, presentReply);
});
