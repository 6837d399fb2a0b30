// Finds and pipelines, streamed at the pace of the caller.
import { Code, Doc, SherdError } from "@sherd/document";
import type { Exchange } from "./exchange.ts";
import { pipelineWrites, refuseKey } from "./idempotency.ts";
import { readPage } from "./pages.ts";
import { asDocument, readBody } from "./request-body.ts";
import type { Route } from "./route.ts";

const FIND_PARAMETERS = ["filter", "sort", "projection", "limit", "skip", "maxTimeMS"];

async function stream(exchange: Exchange, command: Doc): Promise<void> {
  for await (const batch of exchange.batches(command)) await exchange.write(batch);
  exchange.end();
}

async function sendPage(exchange: Exchange, parameters: Doc): Promise<void> {
  const { documents, nextToken } = await readPage(exchange, parameters, exchange.query.get("pageToken") || undefined);
  const next = new URLSearchParams(exchange.query);
  next.set("pageToken", nextToken ?? "");
  const path = ["db", "collection"].map((name) => encodeURIComponent(exchange.segments[name])).join("/");
  const link = `</v1/db/${path}?${next}>; rel="next"`;
  await exchange.write(documents, nextToken === undefined ? {} : { "next-page-token": nextToken, link });
  exchange.end();
}

function find(exchange: Exchange): Promise<void> {
  const parameters = Doc.fromEntries([...FIND_PARAMETERS, "pageSize"].map((name) => [name, exchange.parameter(name)]));
  if (parameters.has("pageSize") || exchange.query.get("pageToken")) return sendPage(exchange, parameters);
  return stream(exchange, Doc.fromEntries([["find", exchange.segments.collection], ...parameters.entries()]));
}

/** The body is the pipeline, or a document with `pipeline` and other options of `aggregate`. */
async function aggregate(exchange: Exchange): Promise<void> {
  const { value: body } = await readBody(exchange.request);
  const options = Array.isArray(body) ? Doc.of({ pipeline: body }) : asDocument(body, "a body that is no pipeline");
  if (options.has("explain") || options.has("$db"))
    throw new SherdError(Code.InvalidOptions, "send a command with explain or $db to /v1/command");
  if (pipelineWrites(options.get("pipeline"))) refuseKey(exchange, "a pipeline that writes");
  const command = Doc.fromEntries([["aggregate", exchange.segments.collection], ...options.entries()]);
  await stream(exchange, command.with("cursor", options.get("cursor") ?? Doc.EMPTY));
}

export const QUERY_ROUTES: readonly Route[] = [
  {
    method: "GET",
    path: "/v1/db/{db}/{collection}",
    access: "find",
    parameters: [...FIND_PARAMETERS, "pageSize", "pageToken", "readPreference"],
    handle: find,
  },
  {
    method: "POST",
    path: "/v1/db/{db}/{collection}/aggregate",
    access: "find",
    parameters: ["readPreference"],
    handle: aggregate,
  },
];
