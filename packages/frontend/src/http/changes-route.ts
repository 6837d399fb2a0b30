// A change stream as server-sent events. An event's id is its resume token, which a client sends back as `Last-Event-ID`.
import { Code, Doc, formatJson, SherdError, toSherdError } from "@sherd/document";
import { errorReply } from "@sherd/router";
import type { Exchange } from "./exchange.ts";
import type { Route } from "./route.ts";

const WAIT_MS = 1000;
/** With no event, an id alone is sent this often. It keeps proxies from closing the line, and the client's place fresh. */
const HEARTBEAT_MS = 10_000;
const HEADERS = { "content-type": "text/event-stream", "x-accel-buffering": "no" };

function idLine(token: unknown): string {
  return `id: ${(token as Doc).get("_data")}\n`;
}

function openCommand(exchange: Exchange): Doc {
  const { query, request } = exchange;
  const [db, collection, fullDocument, fullDocumentBeforeChange, after] = [
    "db",
    "collection",
    "fullDocument",
    "fullDocumentBeforeChange",
    "after",
  ].map((name) => query.get(name) || undefined);
  if (collection !== undefined && db === undefined) throw new SherdError(Code.InvalidOptions, "collection needs db");
  const stages = exchange.parameter("pipeline") ?? [];
  if (!Array.isArray(stages)) throw new SherdError(Code.TypeMismatch, "pipeline must be an array of stages");
  const _data = (request.headers["last-event-id"] as string | undefined) || after;
  const $changeStream = Doc.of({
    allChangesForCluster: db === undefined || undefined,
    fullDocument,
    fullDocumentBeforeChange,
    startAfter: _data && Doc.of({ _data }),
  });
  const pipeline = [Doc.of({ $changeStream }), ...stages];
  return Doc.of({ aggregate: collection ?? 1, pipeline, cursor: Doc.EMPTY, $readPreference: exchange.readPreference });
}

async function sendChanges(exchange: Exchange): Promise<void> {
  const { query, request, router, connection } = exchange;
  const database = query.get("db") || "admin";
  const mode = request.headers.accept?.includes("application/ejson") ? "canonical" : "relaxed";
  let cursor = (await exchange.run(openCommand(exchange), database)).get("cursor") as Doc;
  const [id, collection] = [cursor.get("id") as bigint, (cursor.get("ns") as string).slice(database.length + 1)];
  try {
    for (let heartbeatAtMs = 0; !connection.closed; ) {
      const events = (cursor.get("firstBatch") ?? cursor.get("nextBatch")) as Doc[];
      if (events.length > 0 || router.clock.now() >= heartbeatAtMs) {
        heartbeatAtMs = router.clock.now() + HEARTBEAT_MS;
        const lines = events.map((event) => `${idLine(event.get("_id"))}data: ${formatJson(event, mode)}\n\n`);
        await exchange.writeBytes(
          Buffer.from(lines.join("") || `${idLine(cursor.get("postBatchResumeToken"))}\n`),
          HEADERS,
        );
      }
      if (cursor.get("id") === 0n) break;
      cursor = (await exchange.run(Doc.of({ getMore: id, collection, maxTimeMS: WAIT_MS }), database)).get(
        "cursor",
      ) as Doc;
    }
  } catch (error) {
    const data = formatJson(errorReply(toSherdError(error)));
    if (!connection.closed) await exchange.writeBytes(Buffer.from(`event: failure\ndata: ${data}\n\n`), HEADERS);
  } finally {
    router.cursors.remove(id);
  }
  exchange.endBytes();
}

/** The stream itself checks the right to read what it watches. */
export const CHANGES_ROUTE: Route = {
  method: "GET",
  path: "/v1/changes",
  access: "authenticated",
  parameters: ["db", "collection", "pipeline", "fullDocument", "fullDocumentBeforeChange", "after", "readPreference"],
  headers: ["Last-Event-ID"],
  handle: sendChanges,
};
