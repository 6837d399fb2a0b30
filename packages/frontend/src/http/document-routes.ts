// One document by its `_id`.
import { Code, Doc, describe, equals, SherdError, type Value } from "@sherd/document";
import { successReply } from "@sherd/router";
import { lookUp, notFound, readingsOf } from "./document-id.ts";
import { changeDocument } from "./document-writes.ts";
import type { Exchange } from "./exchange.ts";
import { etagOf, Preconditions, preconditionFailed } from "./preconditions.ts";
import { asDocument, readBody } from "./request-body.ts";
import type { Route } from "./route.ts";

const PATH = "/v1/db/{db}/{collection}/{id}";

function replyWith(exchange: Exchange, document: Doc, status = 200): void {
  exchange.reply(document, status, { etag: etagOf(document), vary: "accept" });
}

/** The ids that a body of fields leaves possible. */
function idsFor(exchange: Exchange, fields: Doc): Value[] {
  const operator = fields.names.find((name) => name.startsWith("$") || name.includes(".$"));
  if (operator !== undefined) {
    const message = `${describe(operator)} is no field name; a PATCH takes update operators if it has nothing else`;
    throw new SherdError(Code.DollarPrefixedFieldName, message);
  }
  const [readings, stated] = [readingsOf(exchange.segments.id), fields.get("_id")];
  if (stated === undefined) return readings;
  if (readings.some((reading) => equals(reading, stated))) return [stated];
  throw new SherdError(Code.ImmutableField, "the body's _id differs from the path's");
}

async function get(exchange: Exchange): Promise<void> {
  const preconditions = new Preconditions(exchange.request.headers);
  const document = (await lookUp(exchange, readingsOf(exchange.segments.id))) ?? notFound(exchange);
  const unmet = preconditions.unmetBy(document);
  if (unmet === "If-Match") throw preconditionFailed(unmet);
  if (unmet === undefined) replyWith(exchange, document);
  else exchange.send(304, { etag: etagOf(document), vary: "accept" });
}

async function put(exchange: Exchange): Promise<void> {
  const { value, bytes } = await readBody(exchange.request);
  const replacement = asDocument(value, "the body");
  const action = Doc.of({ update: replacement, new: true });
  const { document, isNew } = await changeDocument(exchange, {
    ids: idsFor(exchange, replacement),
    action,
    replacement,
    body: bytes,
  });
  replyWith(exchange, document, isNew ? 201 : 200);
}

async function patch(exchange: Exchange): Promise<void> {
  const { value, bytes } = await readBody(exchange.request);
  const given = asDocument(value, "the body");
  const hasOperators = !given.isEmpty && given.names.every((name) => name.startsWith("$"));
  const ids = hasOperators ? readingsOf(exchange.segments.id) : idsFor(exchange, given);
  const action = Doc.of({ update: hasOperators ? given : Doc.of({ $set: given.with("_id", undefined) }), new: true });
  replyWith(exchange, (await changeDocument(exchange, { ids, action, body: bytes })).document);
}

async function remove(exchange: Exchange): Promise<void> {
  const action = Doc.of({ remove: true, fields: Doc.of({ _id: 1 }) });
  await changeDocument(exchange, { ids: readingsOf(exchange.segments.id), action });
  exchange.reply(successReply(Doc.of({ n: 1 })));
}

const CONDITIONS = ["If-Match", "If-None-Match"] as const;
const WRITING = { path: PATH, headers: [...CONDITIONS, "Idempotency-Key"] } as const;

export const DOCUMENT_ROUTES: readonly Route[] = [
  { method: "GET", path: PATH, access: "find", parameters: ["readPreference"], headers: CONDITIONS, handle: get },
  { method: "PUT", access: "update", ...WRITING, handle: put },
  { method: "PATCH", access: "update", ...WRITING, handle: patch },
  { method: "DELETE", access: "remove", ...WRITING, handle: remove },
];
