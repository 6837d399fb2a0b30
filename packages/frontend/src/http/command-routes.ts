import { Http2ServerRequest } from "node:http2";
import { Code, type Doc } from "@sherd/document";
import { dispatch, errorOf, isErrorReply } from "@sherd/router";
import { CommandStream } from "./command-stream.ts";
import type { Exchange } from "./exchange.ts";
import { asDocument, bodyFormat, readValue } from "./request-body.ts";
import type { Route } from "./route.ts";
import { HttpError, statusOf } from "./statuses.ts";

async function runOne(exchange: Exchange): Promise<void> {
  const { router, connection, request } = exchange;
  const command = asDocument(await readValue(request, router.access.maxMessageBytes(connection)), "a command");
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
  { method: "POST", path: "/v1/command", access: "public", handle: runOne },
  { method: "POST", path: "/v1/stream", access: "public", handle: runMany },
];
