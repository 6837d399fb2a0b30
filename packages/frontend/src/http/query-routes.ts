// Finds and pipelines, streamed at the pace of the caller.
import { Code, Doc, parseJson, SherdError, toSherdError, type Value } from "@sherd/document";
import type { Exchange } from "./exchange.ts";
import { asDocument, readValue } from "./request-body.ts";
import type { Route } from "./route.ts";

const FIND_PARAMETERS = ["filter", "sort", "projection", "limit", "skip", "maxTimeMS"];
const BATCH_DOCUMENTS = 2000;

async function streamCursor(exchange: Exchange, command: Doc): Promise<void> {
  const { collection } = exchange.segments;
  let cursor = (await exchange.run(command)).get("cursor") as Doc;
  const id = cursor.get("id") as bigint;
  try {
    await exchange.write(cursor.get("firstBatch") as Doc[]);
    while (cursor.get("id") !== 0n) {
      if (exchange.connection.closed) throw new SherdError(Code.Interrupted, "the caller went away");
      const reply = await exchange.run(Doc.of({ getMore: id, collection, batchSize: BATCH_DOCUMENTS }));
      cursor = reply.get("cursor") as Doc;
      await exchange.write(cursor.get("nextBatch") as Doc[]);
    }
    exchange.end();
  } finally {
    if (cursor.get("id") !== 0n) await exchange.run(Doc.of({ killCursors: collection, cursors: [id] }));
  }
}

function parameter({ query }: Exchange, name: string): Value | undefined {
  const text = query.get(name);
  try {
    return text ? parseJson(text) : undefined;
  } catch (error) {
    const { code, message } = toSherdError(error);
    throw new SherdError(code, `${name}: ${message}`);
  }
}

function find(exchange: Exchange): Promise<void> {
  const fields = FIND_PARAMETERS.map((name) => [name, parameter(exchange, name)] as const);
  return streamCursor(exchange, Doc.fromEntries([["find", exchange.segments.collection], ...fields]));
}

/** The body is the pipeline, or a document with `pipeline` and other options of `aggregate`. */
async function aggregate(exchange: Exchange): Promise<void> {
  const body = await readValue(exchange.request);
  const options = Array.isArray(body) ? Doc.of({ pipeline: body }) : asDocument(body, "a body that is no pipeline");
  if (options.has("explain") || options.has("$db"))
    throw new SherdError(Code.InvalidOptions, "send a command with explain or $db to /v1/command");
  const command = Doc.fromEntries([["aggregate", exchange.segments.collection], ...options.entries()]);
  await streamCursor(exchange, command.with("cursor", options.get("cursor") ?? Doc.EMPTY));
}

export const QUERY_ROUTES: readonly Route[] = [
  { method: "GET", path: "/v1/db/{db}/{collection}", access: "read", parameters: FIND_PARAMETERS, handle: find },
  { method: "POST", path: "/v1/db/{db}/{collection}/aggregate", access: "read", handle: aggregate },
];
