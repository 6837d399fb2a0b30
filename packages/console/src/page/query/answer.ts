// Runs what the query box asks for, and shows the reply a page at a time.
import { hasStatus, messageOf, send } from "../base/api.ts";
import { announce, byId, show } from "../base/dom.ts";
import { counted, formatMs } from "../base/format.ts";
import { showDocument } from "./documents.ts";
import { explanation } from "./explanation.ts";
import { fieldOf, type Json, type JsonObject, object, parse, quote, toText } from "./json.ts";
import { batchOf, foundNothing, missingCollection, outputOf, writeFailure } from "./outcome.ts";

export const PAGE_SIZE = "20";

interface OpenCursor {
  readonly id: Json;
  readonly database: string;
  readonly collection: string;
}

const [target, outcome, results, cutShort, more] = ["target", "outcome", "results", "cut-short", "more"].map((id) =>
  byId(id),
);
let cursor: OpenCursor | undefined;
/** Counts the requests, so that a late reply cannot replace that of a later one. */
let turn = 0;
/** The request whose reply is awaited. */
let running: string | undefined;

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

function say(message: string, tone?: "warn" | "bad"): void {
  outcome.className = tone ? `notice ${tone}` : "";
  show(outcome, message || undefined);
}

function clear(): void {
  turn++;
  close(cursor);
  cursor = running = undefined;
  more.hidden = true;
  results.replaceChildren();
  for (const notice of [target, cutShort]) announce(notice, undefined);
  say("");
}

/** The form now names another collection. An answer that is yet to come may be a write's, so it still shows, under its own name. */
export function forgetAnswer(): void {
  if (running === undefined) clear();
}

export function refuse(error: unknown): void {
  clear();
  say(messageOf(error), "bad");
}

function explainFailure(error: unknown, command: JsonObject, database: string): string {
  if (hasStatus(error, 401)) return "Your login had ended, so this did not run. Run it again.";
  const isRead = /^(find|aggregate|explain)$/.test(command.fields[0][0]) && outputOf(command, database) === undefined;
  return messageOf(error) + (hasStatus(error, 0) && !isRead ? " The command may have run all the same." : "");
}

/** Shows a reply's documents, and gives the sentence for them. */
function showBatch(reply: Json, batch: readonly Json[]): string {
  cursor = cursorOf(reply);
  more.hidden = cursor === undefined;
  for (const document of batch) results.append(showDocument(document));
  const count = results.childElementCount;
  if (count === 0) return cursor ? "No documents yet" : "No documents";
  return `${cursor ? "The first " : ""}${counted(count, "document")}`;
}

function showReply(reply: Json, output: string | undefined, took: string): void {
  const [batch, failure] = [batchOf(reply), writeFailure(reply)];
  if (batch !== undefined && output === undefined && failure === undefined) {
    say(`${showBatch(reply, batch)} · ${took}`);
    return;
  }
  close(cursorOf(reply));
  if (output === undefined || failure !== undefined) results.append(showDocument(reply));
  if (failure !== undefined) say(failure, "bad");
  else say(output === undefined ? `Done in ${took}.` : `Wrote the results to ${output} in ${took}.`);
}

function timer(): () => string {
  const startMs = performance.now();
  return () => formatMs(Math.round(performance.now() - startMs));
}

/** Runs or explains a command, unless this very one is still running. */
export async function answer(typed: JsonObject, database: string, explains: boolean): Promise<void> {
  const command = explains ? object({ explain: typed, verbosity: quote("executionStats") }) : typed;
  const request = `${database} ${toText(command)}`;
  if (request === running) return;
  clear();
  running = request;
  const [mine, took, [name, subject]] = [turn, timer(), typed.fields[0]];
  announce(
    target,
    `${name} on ${database}${typeof subject === "string" && subject[0] === '"' ? `.${JSON.parse(subject)}` : ""}`,
  );
  say("Running…");
  try {
    const text = await run(command, database);
    const [reply, elapsed] = [parse(text), took()];
    const missing = explains || foundNothing(reply) ? await missingCollection(typed, database) : undefined;
    if (mine !== turn) return close(cursorOf(reply));
    const output = outputOf(command, database);
    if (missing !== undefined && writeFailure(reply) === undefined)
      say(missing + (output ? ` The pipeline ran on no documents, and wrote its results to ${output}.` : ""), "warn");
    else if (explains) {
      const { headline, details } = explanation(text);
      say(headline);
      show(results, details);
    } else showReply(reply, output, elapsed);
  } catch (error) {
    if (mine === turn) say(explainFailure(error, command, database), "bad");
  }
  if (mine === turn) running = undefined;
}

/** A failed `getMore` is not sent again: its batch may have been lost, and the next would leave a gap. */
more.addEventListener("click", async () => {
  if (cursor === undefined) return;
  const [open, mine, took] = [cursor, turn, timer()];
  cursor = undefined;
  try {
    const getMore = object({ getMore: open.id, collection: quote(open.collection), batchSize: PAGE_SIZE });
    const reply = parse(await run(getMore, open.database));
    if (mine === turn) say(`${showBatch(reply, batchOf(reply) ?? [])} · ${took()}`);
    else close(cursorOf(reply));
  } catch (error) {
    close(open);
    if (mine !== turn) return;
    more.hidden = true;
    say(`Only the first ${counted(results.childElementCount, "document")}: the rest could not be fetched.`, "warn");
    announce(cutShort, `This is not the end of the results. Run the query again to see more. ${messageOf(error)}`);
  }
});
