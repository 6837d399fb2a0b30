// Inserts in order, and stops at the first document that fails. The reply always says how many were stored.
import {
  Doc,
  integer,
  MAX_DOCUMENT_BYTES,
  MAX_WRITE_BATCH,
  toSherdError,
  type Value,
  validateBson,
} from "@sherd/document";
import { checkWritten, successReply } from "@sherd/router";
import type { Exchange } from "./exchange.ts";
import { Attempt, beginAttempt, idempotencyKey } from "./idempotency.ts";
import { asDocument, bodyFormat, parseJsonBytes, readBytes, readLines, splitLines } from "./request-body.ts";
import type { Route } from "./route.ts";
import { HttpError, statusOf } from "./statuses.ts";

const BATCH_DOCUMENTS = 1000;

class Insertion {
  stored = 0;
  /** The line or array position of the document in hand, or of the one that failed. */
  place: readonly ["line" | "index", number] | undefined;
  /** Those of an array's documents. */
  ids: Value[] | undefined;
  readonly #exchange: Exchange;
  #attempt = Attempt.UNKEYED;
  #commands = 0;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  async store(documents: readonly Doc[], placeOf: (position: number) => Insertion["place"]): Promise<void> {
    for (let start = 0, end = 0; start < documents.length; start = end) {
      for (let bytes = 0; end < documents.length && end - start < BATCH_DOCUMENTS && bytes < MAX_DOCUMENT_BYTES; end++)
        bytes += documents[end].sizeBytes;
      this.place = placeOf(start);
      const batch = documents.slice(start, end).map((each, i) => this.#attempt.withId(each, this.stored + i).detach());
      const command = Doc.of({ insert: this.#exchange.segments.collection, documents: batch });
      const reply = await this.#exchange.run(this.#attempt.once(command, this.#commands++));
      const count = Number(reply.get("n"));
      this.ids?.push(...batch.slice(0, count).map((each) => each.get("_id") as Value));
      this.stored += count;
      this.place = reply.has("writeErrors") ? placeOf(start + count) : undefined;
      checkWritten(reply);
    }
  }

  /** Under a key the whole body is read first: a repeat must be recognized, and cut into the same commands. */
  async #readWhole(): Promise<Buffer> {
    const body = await readBytes(this.#exchange.request);
    this.#attempt = await beginAttempt(this.#exchange, { body, creates: true });
    return body;
  }

  async storeLines(): Promise<void> {
    let lineNumber = 0;
    const isKeyed = idempotencyKey(this.#exchange) !== undefined;
    for await (const lines of isKeyed ? [splitLines(await this.#readWhole())] : readLines(this.#exchange.request)) {
      const [documents, numbers]: [Doc[], number[]] = [[], []];
      let failure: unknown;
      for (const line of lines) {
        lineNumber++;
        if (line.every((byte) => byte <= 0x20)) continue;
        try {
          documents.push(asDocument(parseJsonBytes(line), "a line").detach());
          numbers.push(lineNumber);
        } catch (error) {
          failure = error;
          break;
        }
      }
      await this.store(documents, (position) => ["line", numbers[position]]);
      if (failure === undefined) continue;
      this.place = ["line", lineNumber];
      throw failure;
    }
  }

  /** Gives the `_id` if the body is one document. */
  async storeBody(): Promise<Value | undefined> {
    const { request } = this.#exchange;
    const bytes = await this.#readWhole();
    const body = bodyFormat(request) === "bson" ? splitBson(bytes) : parseJsonBytes(bytes);
    if (Array.isArray(body)) {
      const documents = body.map((item, index) => asDocument(item, `item ${index}`).detach());
      if (documents.length <= MAX_WRITE_BATCH) this.ids = [];
      await this.store(documents, (position) => ["index", position]);
      return undefined;
    }
    const document = this.#attempt.withId(asDocument(body, "a body that is no array"), 0);
    await this.store([document], () => undefined);
    return document.get("_id");
  }
}

function splitBson(bytes: Buffer): Doc | Doc[] {
  const documents: Doc[] = [];
  for (let at = 0; at < bytes.length; at = validateBson(bytes, at, bytes.length))
    documents.push(Doc.fromBson(bytes, at));
  return documents.length === 1 ? documents[0] : documents;
}

async function insert(exchange: Exchange): Promise<void> {
  const format = bodyFormat(exchange.request);
  const insertion = new Insertion(exchange);
  try {
    const insertedId = await (format === "ndjson" ? insertion.storeLines() : insertion.storeBody());
    exchange.reply(
      successReply(
        Doc.of({ n: integer(insertion.stored), insertedId: insertedId ?? undefined, insertedIds: insertion.ids }),
      ),
      201,
    );
  } catch (thrown) {
    const { stored, place, ids } = insertion;
    const error = toSherdError(thrown);
    const details = (error.details ?? Doc.EMPTY).with("n", integer(stored)).with("insertedIds", ids);
    const message = place ? `${place.join(" ")}: ${error.message}` : error.message;
    throw new HttpError(statusOf(error), error.code, message, place ? details.with(...place) : details);
  }
}

export const INSERT_ROUTE: Route = {
  method: "POST",
  path: "/v1/db/{db}/{collection}",
  access: "insert",
  headers: ["Idempotency-Key"],
  handle: insert,
};
