import { Http2ServerRequest } from "node:http2";
import { Code, Doc } from "@sherd/document";
import { dispatch, errorOf, isErrorReply } from "@sherd/router";
import { CommandStream } from "./command-stream.ts";
import type { Exchange } from "./exchange.ts";
import { beginAttempt, idempotencyKey, pipelineWrites, refuseKey } from "./idempotency.ts";
import { asDocument, bodyFormat, readBody } from "./request-body.ts";
import type { Route } from "./route.ts";
import { HttpError, statusOf } from "./statuses.ts";

/** The command as it runs under an idempotency key. One that only reads needs none. */
async function underKey(exchange: Exchange, command: Doc, body: Buffer): Promise<Doc> {
  const row = exchange.router.tables.commands.get(command.names[0]);
  const database = command.get("$db");
  if (row === undefined || typeof database !== "string") return command;
  if (row.name === "aggregate" ? !pipelineWrites(command.get("pipeline")) : !row.takesWriteConcern) return command;
  if (!row.retryable || row.adminOnly) refuseKey(exchange, row.name);
  if (command.has("txnNumber")) refuseKey(exchange, "a command with a txnNumber");
  const [documents, updates] = [command.get("documents"), command.get("updates")];
  const upserts = [command, ...(Array.isArray(updates) ? updates : [])].some(
    (each) => each instanceof Doc && each.get("upsert"),
  );
  const creates = row.name === "insert" || upserts;
  const attempt = await beginAttempt(exchange, { body, creates, database, collection: command.values[0] });
  if (!Array.isArray(documents)) return attempt.once(command);
  return attempt.once(
    command.with(
      "documents",
      documents.map((each, i) => (each instanceof Doc ? attempt.withId(each, i) : each)),
    ),
  );
}

async function runOne(exchange: Exchange): Promise<void> {
  const { router, connection, request } = exchange;
  const { value, bytes } = await readBody(request, router.access.maxMessageBytes(connection));
  const given = asDocument(value, "a command");
  const command = idempotencyKey(exchange) === undefined ? given : await underKey(exchange, given, bytes);
  connection.gossips = true;
  const reply = await new Promise<Doc>((resolve) => dispatch(router, connection, command, resolve));
  if (isErrorReply(reply)) exchange.replyError(reply, statusOf(errorOf(reply)));
  else exchange.reply(reply);
}

function runMany({ router, connection, request }: Exchange): void {
  if (!(request instanceof Http2ServerRequest)) throw new HttpError(505, Code.ProtocolError, "/v1/stream needs HTTP/2");
  if (bodyFormat(request) !== "bson")
    throw new HttpError(415, Code.BadValue, "/v1/stream carries frames of application/bson");
  request.stream.respond({ ":status": 200, "content-type": "application/bson" });
  new CommandStream(router, connection, request.stream);
}

/** Each command says what it needs, and some need nothing. */
export const COMMAND_ROUTES: readonly Route[] = [
  { method: "POST", path: "/v1/command", access: "public", headers: ["Idempotency-Key"], handle: runOne },
  { method: "POST", path: "/v1/stream", access: "public", handle: runMany },
];
