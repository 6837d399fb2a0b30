// One document by its `_id`.
import { Code, Doc, describe, equals, JsonError, ObjectId, parseJson, SherdError, type Value } from "@sherd/document";
import { checkWritten, successReply } from "@sherd/router";
import type { Exchange } from "./exchange.ts";
import { asDocument, readValue } from "./request-body.ts";
import type { Route } from "./route.ts";

const PATH = "/v1/db/{db}/{collection}/{id}";

/** What a path segment can mean, likeliest first. Text in double quotes is only ever that string. */
function readingsOf(text: string): Value[] {
  if (/^[0-9a-f]{24}$/i.test(text)) return [new ObjectId(Buffer.from(text, "hex")), text];
  if (!/^(-?\d+(\.\d+)?|".*"|\{.*\})$/s.test(text)) return [text];
  try {
    const value = parseJson(text);
    return typeof value === "string" ? [value] : [value, text];
  } catch (error) {
    if (error instanceof JsonError) return [text];
    throw error;
  }
}

/** Under `$eq` the id is a value, whatever it looks like. */
function byId(id: Value): Doc {
  return Doc.of({ _id: Doc.of({ $eq: id }) });
}

async function lookUp(exchange: Exchange): Promise<Doc | undefined> {
  const { collection, id } = exchange.segments;
  for (const reading of readingsOf(id)) {
    const reply = await exchange.run(Doc.of({ find: collection, filter: byId(reading), limit: 1, singleBatch: true }));
    const [found] = (reply.get("cursor") as Doc).get("firstBatch") as Doc[];
    if (found !== undefined) return found;
  }
  return undefined;
}

function notFound({ segments }: Exchange): never {
  throw new SherdError(Code.NoMatchingDocument, `no document has the _id ${describe(segments.id)}`);
}

/** The body, and the ids that it leaves possible. */
async function readChange(exchange: Exchange): Promise<{ body: Doc; ids: Value[] }> {
  const body = asDocument(await readValue(exchange.request), "the body");
  const operator = body.names.find((name) => name.startsWith("$") || name.includes(".$"));
  if (operator !== undefined) {
    const message = `${describe(operator)} is no field name; send update operators to /v1/command`;
    throw new SherdError(Code.DollarPrefixedFieldName, message);
  }
  const [readings, stated] = [readingsOf(exchange.segments.id), body.get("_id")];
  if (stated === undefined) return { body, ids: readings };
  if (readings.some((reading) => equals(reading, stated))) return { body, ids: [stated] };
  throw new SherdError(Code.ImmutableField, "the body's _id differs from the path's");
}

/** Changes the first of these documents that exists, and gives it. */
async function modify(exchange: Exchange, ids: readonly Value[], change: Doc): Promise<Doc | undefined> {
  for (const id of ids) {
    const command = Doc.of({ findAndModify: exchange.segments.collection, query: byId(id) });
    const reply = await exchange.run(Doc.fromEntries([...command.entries(), ...change.entries()]));
    checkWritten(reply);
    if (reply.get("value") instanceof Doc) return reply;
  }
  return undefined;
}

async function get(exchange: Exchange): Promise<void> {
  exchange.reply((await lookUp(exchange)) ?? notFound(exchange));
}

async function put(exchange: Exchange): Promise<void> {
  const { body, ids } = await readChange(exchange);
  const id = (ids.length > 1 ? (await lookUp(exchange))?.get("_id") : undefined) ?? ids[0];
  const reply = (await modify(exchange, [id], Doc.of({ update: body, new: true, upsert: true }))) ?? notFound(exchange);
  const existed = (reply.get("lastErrorObject") as Doc).get("updatedExisting");
  exchange.reply(reply.get("value") as Doc, existed ? 200 : 201);
}

async function patch(exchange: Exchange): Promise<void> {
  const { body, ids } = await readChange(exchange);
  const update = Doc.of({ $set: body.with("_id", undefined) });
  const reply = (await modify(exchange, ids, Doc.of({ update, new: true }))) ?? notFound(exchange);
  exchange.reply(reply.get("value") as Doc);
}

async function remove(exchange: Exchange): Promise<void> {
  const change = Doc.of({ remove: true, fields: Doc.of({ _id: 1 }) });
  if (!(await modify(exchange, readingsOf(exchange.segments.id), change))) notFound(exchange);
  exchange.reply(successReply(Doc.of({ n: 1 })));
}

export const DOCUMENT_ROUTES: readonly Route[] = [
  { method: "GET", path: PATH, access: "read", handle: get },
  { method: "PUT", path: PATH, access: "write", handle: put },
  { method: "PATCH", path: PATH, access: "write", handle: patch },
  { method: "DELETE", path: PATH, access: "write", handle: remove },
];
