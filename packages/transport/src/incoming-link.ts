import { randomUUID } from "node:crypto";
import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import { readInt32, SherdError, toSherdError } from "@sherd/document";
import type { Logger } from "@sherd/protocol";
import { FRAME_HEADER_BYTES, FrameReader, FrameWriter } from "./frames.ts";
import type { HandlerTable } from "./handler-table.ts";
import { KeyProofs, PROOF_FRAME_BYTES, PROOF_ID } from "./key-proofs.ts";
import {
  MAX_LINK_FRAME_BYTES,
  MessageCodec,
  NONCE_HEADER,
  OUR_VERSIONS,
  PROOF_HEADER,
  VERSIONS_HEADER,
} from "./link-messages.ts";

const NO_COMMON_KEY = "the peer does not have this cluster's key";
const PROOF_TIMEOUT_MS = 10_000;
/** Past either of these the link is not read, which holds the caller back. */
const MAX_REPLY_BACKLOG_BYTES = 64 * 1024 * 1024;
const MAX_RUNNING_BYTES = 256 * 1024 * 1024;

/** The serving end of a link. */
export class IncomingLink {
  readonly #stream: ServerHttp2Stream;
  readonly #handlers: HandlerTable;
  readonly #log: Logger;
  readonly #codec = new MessageCodec();
  readonly #writer = new FrameWriter(4096);
  readonly #reader = new FrameReader(FRAME_HEADER_BYTES, PROOF_FRAME_BYTES);
  readonly #proofs: KeyProofs;
  #keys: readonly string[];
  /** The first frame must prove a key. */
  #isTrusted = false;
  #runningBytes = 0;

  constructor(
    stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
    keys: readonly string[],
    handlers: HandlerTable,
    log: Logger,
  ) {
    this.#stream = stream;
    this.#handlers = handlers;
    this.#log = log;
    const nonce = randomUUID();
    this.#proofs = new KeyProofs("server", `${headers[NONCE_HEADER]} ${nonce}`);
    this.#keys = keys;
    stream.respond({
      ":status": 200,
      [NONCE_HEADER]: nonce,
      [VERSIONS_HEADER]: OUR_VERSIONS,
      [PROOF_HEADER]: this.#proofs.ours(keys).toString("hex"),
    });
    this.#writer.attach(stream);
    stream.on("data", (chunk: Buffer) => {
      this.#reader.push(chunk);
      this.#read();
    });
    stream.on("drain", () => this.#read());
    stream.on("end", () => stream.destroy());
    setTimeout(() => this.#isTrusted || stream.session?.destroy(), PROOF_TIMEOUT_MS).unref();
  }

  useKeys(keys: readonly string[]): void {
    this.#keys = keys;
    if (this.#isTrusted && !this.#proofs.sharesAny(keys)) this.#fail(new Error(NO_COMMON_KEY));
    else this.#proofs.send(this.#writer, keys);
  }

  #read(): void {
    const reader = this.#reader;
    try {
      while (!this.#stream.destroyed) {
        if (this.#writer.backlog > MAX_REPLY_BACKLOG_BYTES || this.#runningBytes > MAX_RUNNING_BYTES) {
          this.#stream.pause();
          return;
        }
        if (!reader.next()) break;
        const id = readInt32(reader.bytes, reader.start + 4);
        if (this.#isTrusted && id !== PROOF_ID) this.#handle(id);
        else this.#checkProofs();
      }
      this.#stream.resume();
    } catch (error) {
      this.#fail(error);
    }
  }

  #checkProofs(): void {
    this.#proofs.takeFrame(this.#reader);
    if (!this.#proofs.sharesAny(this.#keys)) throw new Error(NO_COMMON_KEY);
    this.#isTrusted = true;
    this.#reader.maxBytes = MAX_LINK_FRAME_BYTES;
  }

  #handle(id: number): void {
    const { start, end } = this.#reader;
    const [method, timeoutMs, request] = this.#codec.read(this.#reader);
    if (typeof method !== "string" || typeof timeoutMs !== "number") throw new Error("a frame holds no request");
    let reply: unknown;
    try {
      reply = this.#handlers.handle(method, request, Date.now() + timeoutMs);
    } catch (error) {
      this.#reply(id, this.#failure(method, error));
      return;
    }
    if (!(reply instanceof Promise)) {
      this.#reply(id, [0, reply]);
      return;
    }
    const settle = (message: unknown[]): void => {
      this.#runningBytes -= end - start;
      this.#reply(id, message);
      if (this.#stream.isPaused()) this.#read();
    };
    this.#runningBytes += end - start;
    reply.then(
      (value) => settle([0, value]),
      (error) => settle(this.#failure(method, error)),
    );
  }

  #failure(method: string, error: unknown): unknown[] {
    if (!(error instanceof SherdError)) this.#log.error({ err: error, method }, "a call failed unexpectedly");
    const { code, message, details } = toSherdError(error);
    return [code, message, details];
  }

  #reply(id: number, message: unknown[]): void {
    if (id === 0 || this.#stream.destroyed) return;
    try {
      this.#codec.write(this.#writer, id, message);
    } catch (error) {
      const { code, message: reason } = toSherdError(error);
      this.#codec.write(this.#writer, id, [code, `the reply could not be sent: ${reason}`]);
    }
  }

  #fail(error: unknown): void {
    this.#log.warn({ reason: toSherdError(error).message }, "closed a link from another node");
    this.#stream.destroy();
  }
}
