import { randomUUID } from "node:crypto";
import type { ClientHttp2Session, ClientHttp2Stream, IncomingHttpHeaders } from "node:http2";
import { Code, type Doc, readInt32, SherdError, toSherdError } from "@sherd/document";
import type { LinkReport } from "@sherd/protocol";
import { PendingCalls } from "./deadlines.ts";
import { FRAME_HEADER_BYTES, FrameReader, FrameWriter } from "./frames.ts";
import { openDuplex, type TlsFiles } from "./http2-session.ts";
import { KeyProofs, PROOF_ID } from "./key-proofs.ts";
import {
  LINK_PATH,
  MAX_LINK_FRAME_BYTES,
  MessageCodec,
  NONCE_HEADER,
  OUR_VERSIONS,
  PROOF_HEADER,
  VERSIONS_HEADER,
  versionConflict,
} from "./link-messages.ts";

export interface LinkSecurity {
  /** Two nodes talk if they have one of these secrets in common. A cluster without a key file has the empty one. */
  readonly keys: readonly string[];
  readonly tls?: TlsFiles;
}

const NO_COMMON_KEY = "its key file differs from this node's";
const CONNECT_TIMEOUT_MS = 3000;
const MAX_CALL_BACKLOG_BYTES = 128 * 1024 * 1024;
const MAX_SEND_BACKLOG_BYTES = 32 * 1024 * 1024;
const MAX_PENDING_CALLS = 100_000;

/** The calling end of a link to one node. Once closed it stays so. */
export class OutgoingLink {
  /** Why the link ended. */
  closedFor: string | undefined;
  #open = false;
  #keys: readonly string[];
  /** Set once the link is open. */
  #proofs: KeyProofs | undefined;
  readonly #address: string;
  readonly #session: ClientHttp2Session;
  readonly #codec = new MessageCodec();
  readonly #writer = new FrameWriter(4096);
  readonly #reader = new FrameReader(FRAME_HEADER_BYTES, MAX_LINK_FRAME_BYTES);
  readonly #pending: PendingCalls<unknown>;

  constructor(address: string, { keys, tls }: LinkSecurity, onClosed: (reason: string, wasOpen: boolean) => void) {
    this.#address = address;
    this.#keys = keys;
    this.#pending = new PendingCalls(() => new SherdError(Code.NetworkTimeout, `${address} did not reply in time`));
    const nonce = randomUUID();
    const headers = { ":path": LINK_PATH, [NONCE_HEADER]: nonce, [VERSIONS_HEADER]: OUR_VERSIONS };
    this.#session = openDuplex(
      `${tls ? "https" : "http"}://${address}`,
      headers,
      { ca: tls?.ca, timeoutMs: CONNECT_TIMEOUT_MS },
      {
        open: (stream, response) => this.#start(stream, response, nonce),
        closed: (reason) => {
          this.close(reason);
          onClosed(this.closedFor as string, this.#open);
        },
      },
    );
  }

  get activity(): Pick<LinkReport, "state" | "pendingCalls"> {
    const state = this.closedFor !== undefined ? "closed" : this.#open ? "open" : "opening";
    return { state, pendingCalls: this.#pending.size };
  }

  call(method: string, request: unknown, deadline: number): Promise<unknown> {
    if (this.#writer.backlog > MAX_CALL_BACKLOG_BYTES || this.#pending.size >= MAX_PENDING_CALLS) {
      return Promise.reject(new SherdError(Code.HostUnreachable, `too much is waiting for ${this.#address}`));
    }
    return new Promise((resolve, reject) => {
      this.#write(this.#pending.add(resolve, reject, deadline), [method, Math.max(0, deadline - Date.now()), request]);
    });
  }

  send(method: string, request: unknown): void {
    if (this.#writer.backlog <= MAX_SEND_BACKLOG_BYTES) this.#write(0, [method, CONNECT_TIMEOUT_MS, request]);
  }

  useKeys(keys: readonly string[]): void {
    this.#keys = keys;
    if (this.#proofs?.sharesAny(keys) === false) this.close(NO_COMMON_KEY);
    else this.#proofs?.send(this.#writer, keys);
  }

  close(reason: string): void {
    if (this.closedFor !== undefined) return;
    this.closedFor = reason;
    this.#session.destroy();
    this.#pending.rejectAll(
      new SherdError(this.#open ? Code.SocketException : Code.HostUnreachable, `${this.#address}: ${reason}`),
    );
  }

  #write(id: number, message: unknown[]): void {
    try {
      this.#codec.write(this.#writer, id, message);
    } catch (error) {
      this.#pending.reject(id, toSherdError(error));
    }
  }

  #start(stream: ClientHttp2Stream, response: IncomingHttpHeaders, nonce: string): void {
    const proofs = new KeyProofs("client", `${nonce} ${response[NONCE_HEADER]}`);
    proofs.take(Buffer.from(String(response[PROOF_HEADER]), "hex"));
    const conflict = versionConflict(response[VERSIONS_HEADER]);
    if ((response[PROOF_HEADER] ?? response[VERSIONS_HEADER]) === undefined) {
      this.close("this is no port of a shard or config member");
    } else if (conflict !== undefined) {
      this.close(conflict);
    } else if (!proofs.sharesAny(this.#keys)) {
      this.close(NO_COMMON_KEY);
    } else {
      const greeting = new FrameWriter();
      proofs.send(greeting, this.#keys);
      greeting.attach(stream);
      this.#open = true;
      this.#proofs = proofs;
      this.#writer.attach(stream);
      stream.on("data", (chunk: Buffer) => this.#receive(chunk));
    }
  }

  #receive(chunk: Buffer): void {
    const reader = this.#reader;
    reader.push(chunk);
    try {
      while (reader.next()) {
        const id = readInt32(reader.bytes, reader.start + 4);
        if (id === PROOF_ID) {
          this.#proofs?.takeFrame(reader);
          if (!this.#proofs?.sharesAny(this.#keys)) throw new Error(NO_COMMON_KEY);
          continue;
        }
        const [code, body, details] = this.#codec.read(reader);
        if (code === 0) this.#pending.resolve(id, body);
        else this.#pending.reject(id, new SherdError(Number(code), String(body), details as Doc | undefined));
      }
    } catch (error) {
      this.close(toSherdError(error).message);
    }
  }
}
