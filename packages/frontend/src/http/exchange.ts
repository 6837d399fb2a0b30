import { once } from "node:events";
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { Writable } from "node:stream";
import { Code, type Doc, formatJson, SherdError, toSherdError, type Value } from "@sherd/document";
import type { Router } from "@sherd/router";
import { Connection, errorReply } from "@sherd/router";
import { joinAddress } from "@sherd/transport";
import { UNREAD_TIMEOUT_MS } from "../sockets/front-limits.ts";
import { HttpError, statusOf } from "./statuses.ts";

export type Request = IncomingMessage | Http2ServerRequest;
export type Response = ServerResponse | Http2ServerResponse;

const FIXED_HEADERS = { "x-content-type-options": "nosniff", "cache-control": "no-store" };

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

  constructor(router: Router, request: Request, response: Response) {
    this.router = router;
    this.request = request;
    this.#response = response;
    this.#body = response;
    const { remoteAddress, remotePort } = request.socket;
    this.connection = new Connection(joinAddress(remoteAddress ?? "", remotePort ?? 0));
    this.connection.gossips = false;
    this.#body.on("close", () => {
      this.connection.close();
      this.#closed.abort("closed");
    });
  }

  get wantsBson(): boolean {
    const { accept = "*/*", "content-type": sent = "" } = this.request.headers;
    return (accept === "*/*" ? sent : accept).includes("application/bson");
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

  send(status: number, headers: OutgoingHttpHeaders, body: Buffer | string): void {
    if (this.connection.closed) return;
    this.#begin(status, { "content-length": Buffer.byteLength(body), ...headers });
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
  async write(documents: readonly Doc[]): Promise<void> {
    if (!this.#response.headersSent)
      this.#begin(200, { "content-type": this.wantsBson ? "application/bson" : "application/x-ndjson" });
    if (documents.length === 0 || this.#body.write(Buffer.concat(documents.map((each) => this.encode(each))))) return;
    const timer = setTimeout(() => this.#body.destroy(), UNREAD_TIMEOUT_MS);
    try {
      await once(this.#body, "drain", { signal: this.#closed.signal });
    } catch {
      throw new SherdError(Code.Interrupted, "the caller stopped reading");
    } finally {
      clearTimeout(timer);
    }
  }

  end(): void {
    this.#body.end();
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
