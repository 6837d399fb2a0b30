import { once } from "node:events";
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { Writable } from "node:stream";
import { Code, Doc, formatJson, parseJson, SherdError, toSherdError, type Value } from "@sherd/document";
import type { Router } from "@sherd/router";
import { Connection, errorReply } from "@sherd/router";
import { joinAddress } from "@sherd/transport";
import { UNREAD_TIMEOUT_MS } from "../sockets/front-limits.ts";
import { HttpError, statusOf } from "./statuses.ts";

export type Request = IncomingMessage | Http2ServerRequest;
export type Response = ServerResponse | Http2ServerResponse;

const FIXED_HEADERS = { "x-content-type-options": "nosniff", "cache-control": "no-store" };
const BATCH_DOCUMENTS = 2000;

/** One HTTP request and its response. */
export class Exchange {
  readonly router: Router;
  readonly request: Request;
  readonly connection: Connection;
  /** What the route's braces matched, decoded. */
  segments: Readonly<Record<string, string>> = {};
  query = new URLSearchParams();
  readonly #response: Response;
  readonly #body: Writable;
  readonly #closed = new AbortController();
  #arrayItems = 0;

  constructor(router: Router, request: Request, response: Response) {
    this.router = router;
    this.request = request;
    this.#response = response;
    this.#body = response;
    const { remoteAddress, remotePort } = request.socket;
    this.connection = new Connection(joinAddress(remoteAddress ?? "", remotePort ?? 0));
    this.connection.gossips = false;
    this.connection.hangUp = () => {
      this.connection.close();
      this.#body.destroy();
    };
    this.#body.on("close", () => {
      this.connection.close();
      this.#closed.abort("closed");
    });
  }

  get wantsBson(): boolean {
    const { accept = "*/*", "content-type": sent = "" } = this.request.headers;
    return (accept === "*/*" ? sent : accept).includes("application/bson");
  }

  /** Only a caller who names JSON, and not its lines, gets an array. */
  get #wantsArray(): boolean {
    const { accept = "" } = this.request.headers;
    return !this.wantsBson && /application\/json\b/i.test(accept) && !/ndjson|jsonl/i.test(accept);
  }

  /** A query parameter that holds JSON. */
  parameter(name: string): Value | undefined {
    const text = this.query.get(name);
    try {
      return text ? parseJson(text) : undefined;
    } catch (error) {
      const { code, message } = toSherdError(error);
      throw new SherdError(code, `${name}: ${message}`);
    }
  }

  /** The parameter is a mode's name, or the whole of `$readPreference`. */
  get readPreference(): Value | undefined {
    const text = this.query.get("readPreference");
    const given = text && /^\w+$/.test(text) ? text : this.parameter("readPreference");
    return typeof given === "string" ? Doc.of({ mode: given }) : given;
  }

  /** The results of a find or a pipeline on the route's collection. Leaving them early frees the cursor. */
  async *batches(command: Doc): AsyncGenerator<Doc[]> {
    const { collection } = this.segments;
    const first = await this.run(
      command.with("$readPreference", this.readPreference ?? command.get("$readPreference")),
    );
    let cursor = first.get("cursor") as Doc;
    const id = cursor.get("id") as bigint;
    try {
      yield cursor.get("firstBatch") as Doc[];
      while (cursor.get("id") !== 0n) {
        if (this.connection.closed) throw new SherdError(Code.Interrupted, "the caller went away");
        cursor = (await this.run(Doc.of({ getMore: id, collection, batchSize: BATCH_DOCUMENTS }))).get("cursor") as Doc;
        yield cursor.get("nextBatch") as Doc[];
      }
    } finally {
      if (cursor.get("id") !== 0n) await this.run(Doc.of({ killCursors: collection, cursors: [id] }));
    }
  }

  /** Runs a command on the route's database, and throws if it fails. */
  run(command: Doc, database: string = this.segments.db): Promise<Doc> {
    return this.router.run(this.connection, command.with("$db", database));
  }

  /** A document in the form that the caller accepts: BSON, or a line of Extended JSON. */
  encode(document: Doc): Buffer {
    if (this.wantsBson) return document.bson;
    const mode = this.request.headers.accept?.includes("application/ejson") ? "canonical" : "relaxed";
    return Buffer.from(`${formatJson(document as Value, mode)}\n`);
  }

  reply(document: Doc, status = 200, headers: OutgoingHttpHeaders = {}): void {
    const type = this.wantsBson ? "application/bson" : "application/json";
    this.send(status, { "content-type": type, ...headers }, this.encode(document));
  }

  send(status: number, headers: OutgoingHttpHeaders, body?: Buffer | string): void {
    if (this.connection.closed) return;
    this.#begin(status, body === undefined ? headers : { "content-length": Buffer.byteLength(body), ...headers });
    this.#body.end(body);
  }

  /** A refusal is 401 for a caller who has not logged in. A browser is not asked for Basic, which would open a dialog. */
  replyError(reply: Doc, status: number, headers: OutgoingHttpHeaders = {}): void {
    const { access } = this.router;
    const anonymous = status === 403 && access.enforced && access.userOf(this.connection) === undefined;
    const scheme =
      this.request.headers["sec-fetch-site"] === undefined ? 'Basic realm="Sherd", charset="UTF-8"' : "Bearer";
    if (anonymous || status === 401) this.reply(reply, 401, { ...headers, "www-authenticate": scheme });
    else this.reply(reply, status, headers);
  }

  /** Sends more documents of a streamed response, and waits while the caller is behind. */
  async write(documents: readonly Doc[], headers: OutgoingHttpHeaders = {}): Promise<void> {
    const isArray = this.#wantsArray;
    const type = this.wantsBson ? "application/bson" : isArray ? "application/json" : "application/x-ndjson";
    const parts = documents.flatMap((each) =>
      isArray ? [Buffer.from(this.#arrayItems++ === 0 ? "[" : ","), this.encode(each)] : this.encode(each),
    );
    await this.writeBytes(Buffer.concat(parts), { "content-type": type, ...headers });
  }

  /** As `write`, for a response that is no list of documents. Only the first call's headers are sent. */
  async writeBytes(bytes: Buffer, headers: OutgoingHttpHeaders): Promise<void> {
    if (!this.#response.headersSent) this.#begin(200, headers);
    if (bytes.length === 0 || this.#body.write(bytes)) return;
    const timer = setTimeout(() => this.#body.destroy(), UNREAD_TIMEOUT_MS);
    try {
      await once(this.#body, "drain", { signal: this.#closed.signal });
    } catch {
      throw new SherdError(Code.Interrupted, "the caller stopped reading");
    } finally {
      clearTimeout(timer);
    }
  }

  endBytes(): void {
    this.#body.end();
  }

  /** Ends a streamed response. */
  end(): void {
    this.#body.end(this.#wantsArray ? `${this.#arrayItems === 0 ? "[" : ""}]\n` : undefined);
  }

  /** In a response that has begun, the error is the last line and the stream is broken off, so none takes it for whole. */
  fail(thrown: unknown, headers: OutgoingHttpHeaders = {}): void {
    const error = toSherdError(thrown);
    if (this.connection.closed) return;
    if (!this.#response.headersSent) {
      // What is left of the body is not read, so an HTTP/1.1 connection cannot carry another request.
      const unread = this.request.httpVersionMajor === 1 && !this.request.complete;
      const all = unread ? { ...headers, connection: "close" } : headers;
      if (error instanceof HttpError && error.status === 403) this.reply(errorReply(error), 403, all);
      else this.replyError(errorReply(error), statusOf(error), all);
    } else this.#body.write(this.encode(errorReply(error)), () => this.#body.destroy(error));
  }

  #begin(status: number, headers: OutgoingHttpHeaders): void {
    const isLast = this.router.topology.isDraining && this.request.httpVersionMajor === 1;
    (this.#response as ServerResponse).writeHead(status, {
      ...FIXED_HEADERS,
      ...headers,
      ...(isLast && { connection: "close" }),
    });
  }
}
