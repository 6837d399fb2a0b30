// Turns a request's body into documents, within the limits of size and time.

import { isUtf8 } from "node:buffer";
import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import { Code, Doc, MAX_MESSAGE_BYTES, parseBson, parseJson, SherdError, typeName, type Value } from "@sherd/document";
import { withDeadline } from "@sherd/transport";
import { HALF_SENT_TIMEOUT_MS } from "../sockets/front-limits.ts";
import { Intake } from "../sockets/intake.ts";
import { HttpError } from "./statuses.ts";

export type BodyFormat = "json" | "ndjson" | "bson";
type Request = Readable & { readonly headers: IncomingHttpHeaders };

const FORMATS = new Map<string, BodyFormat>([
  ["", "json"],
  ["application/json", "json"],
  ["application/ejson", "json"],
  ["application/x-ndjson", "ndjson"],
  ["application/ndjson", "ndjson"],
  ["application/jsonl", "ndjson"],
  ["application/bson", "bson"],
]);
const NEWLINE = 0x0a;

/** A web page can post a form's content types to any address without asking, so none of them is taken. */
export function bodyFormat({ headers }: Request): BodyFormat {
  const format = FORMATS.get((headers["content-type"] ?? "").split(";")[0].trim().toLowerCase());
  if (format === undefined) {
    const message = "set Content-Type to application/json, application/x-ndjson or application/bson";
    throw new HttpError(415, Code.BadValue, message);
  }
  if ((headers["content-encoding"] ?? "identity") !== "identity")
    throw new HttpError(415, Code.BadValue, "a request body cannot be compressed");
  return format;
}

function tooLarge(what: string, maxBytes: number): SherdError {
  const when = maxBytes < MAX_MESSAGE_BYTES ? " before logging in" : "";
  return new SherdError(Code.BSONObjectTooLarge, `${what} has at most ${maxBytes} bytes${when}`);
}

/** Leaves the request open when the reader stops early, so that the reason can still be sent. */
async function* chunksOf(request: Request, deadline: () => number, heldBytes: () => number): AsyncGenerator<Buffer> {
  const chunks = request.iterator({ destroyOnReturn: false });
  const intake = new Intake();
  try {
    for (;;) {
      const { done, value } = await withDeadline(chunks.next(), deadline(), "the request's body").catch(
        (error: Error) => {
          throw new HttpError(error instanceof SherdError ? 408 : 400, Code.ProtocolError, error.message);
        },
      );
      if (done) return;
      yield value;
      intake.hold(heldBytes());
    }
  } finally {
    intake.hold(0);
  }
}

export async function readBytes(request: Request, maxBytes: number = MAX_MESSAGE_BYTES): Promise<Buffer> {
  if (Number(request.headers["content-length"]) > maxBytes) throw tooLarge("a request", maxBytes);
  const deadline = Date.now() + HALF_SENT_TIMEOUT_MS;
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of chunksOf(
    request,
    () => deadline,
    () => sizeBytes,
  )) {
    sizeBytes += chunk.length;
    if (sizeBytes > maxBytes) throw tooLarge("a request", maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function parseJsonBytes(bytes: Buffer): Value {
  if (!isUtf8(bytes)) throw new SherdError(Code.FailedToParse, "JSON must be in UTF-8");
  const text = bytes.toString();
  return parseJson(text.startsWith("\ufeff") ? text.slice(1) : text);
}

/** The one JSON value or BSON document that the body holds. */
export async function readBody(request: Request, maxBytes?: number): Promise<{ value: Value; bytes: Buffer }> {
  const format = bodyFormat(request);
  const bytes = await readBytes(request, maxBytes);
  return { value: format === "bson" ? parseBson(bytes) : parseJsonBytes(bytes), bytes };
}

export function asDocument(value: Value | undefined, what: string): Doc {
  if (value instanceof Doc) return value;
  throw new SherdError(Code.TypeMismatch, `${what} must be a document, not ${typeName(value)}`);
}

export function splitLines(bytes: Buffer): Buffer[] {
  const lines: Buffer[] = [];
  for (let start = 0, end = 0; start < bytes.length; start = end + 1) {
    end = bytes.indexOf(NEWLINE, start);
    if (end < 0) end = bytes.length;
    lines.push(bytes.subarray(start, end));
  }
  return lines;
}

/** The body's lines, as many at a time as have come. It may go on for as long as whole lines keep coming. */
export async function* readLines(request: Request): AsyncGenerator<Buffer[]> {
  let open: Buffer[] = [];
  let openBytes = 0;
  let deadline = Date.now() + HALF_SENT_TIMEOUT_MS;
  for await (const chunk of chunksOf(
    request,
    () => deadline,
    () => openBytes,
  )) {
    const lines: Buffer[] = [];
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      const tail = chunk.subarray(start, end);
      lines.push(openBytes === 0 ? tail : Buffer.concat([...open, tail]));
      [open, openBytes, start] = [[], 0, end + 1];
    }
    open.push(chunk.subarray(start));
    openBytes += chunk.length - start;
    if (openBytes > MAX_MESSAGE_BYTES) throw tooLarge("a line", MAX_MESSAGE_BYTES);
    if (lines.length === 0) continue;
    yield lines;
    deadline = Date.now() + HALF_SENT_TIMEOUT_MS;
  }
  if (openBytes > 0) yield [Buffer.concat(open)];
}
