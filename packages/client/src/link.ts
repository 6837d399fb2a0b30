import type { ClientHttp2Session, ClientHttp2Stream } from "node:http2";
import { Code, MAX_MESSAGE_BYTES, readInt32 } from "@sherd/document";
import { FRAME_HEADER_BYTES, FrameReader, FrameWriter, openDuplex, PendingCalls } from "@sherd/transport";
import { deserialize } from "bson";
import { SherdError } from "./error.ts";

export interface Endpoint {
  readonly origin: string;
  readonly authorization: string | undefined;
  readonly ca: string | Buffer | undefined;
}

/** Neither may throw. */
export type Receive = (reply: Buffer) => void;
export type Fail = (error: Error) => void;

const HANDSHAKE_TIMEOUT_MS = 5000;
const MAX_WAITING_COMMANDS = 100_000;
const MAX_UNSENT_BYTES = 256 * 1024 * 1024;
const MAX_REFUSAL_BYTES = 64 * 1024;

function refusalOf(origin: string, status: number, body: Buffer): SherdError {
  try {
    const reply = deserialize(body);
    return new SherdError(reply.code, reply.errmsg, { reply });
  } catch {
    return new SherdError(Code.HostUnreachable, `${origin} answered ${status}, not as Sherd does`, {
      mayHaveRun: false,
    });
  }
}

/** One `POST /v1/stream` to one router. Once closed it stays so. */
export class Link {
  /** Resolves once the router has accepted the stream. */
  readonly opened: Promise<void>;
  isOpen = false;
  readonly #origin: string;
  readonly #writer = new FrameWriter(16_384);
  readonly #reader = new FrameReader(FRAME_HEADER_BYTES, 2 * MAX_MESSAGE_BYTES);
  readonly #pending: PendingCalls<Buffer>;
  #session: ClientHttp2Session | undefined;
  #stream: ClientHttp2Stream | undefined;
  #isRetired = false;

  constructor({ origin, authorization, ca }: Endpoint) {
    this.#origin = origin;
    this.#pending = new PendingCalls(
      () => new SherdError(Code.NetworkTimeout, `${origin} did not reply in time`, { mayHaveRun: true }),
    );
    const headers = { ":path": "/v1/stream", "content-type": "application/bson", authorization };
    this.opened = new Promise((resolve, reject) => {
      let [status, refusal] = [0, Buffer.alloc(0)];
      const open = (stream: ClientHttp2Stream, response: { ":status"?: number }): void => {
        status = response[":status"] ?? 0;
        if (status === 200) resolve(this.#start(stream));
        else
          stream.on("data", (chunk: Buffer) => {
            refusal = Buffer.concat([refusal, chunk]);
            if (refusal.length > MAX_REFUSAL_BYTES) stream.destroy();
          });
      };
      const closed = (reason: string): void => {
        this.close(reason);
        const unreachable = new SherdError(Code.HostUnreachable, `${origin}: ${reason}`, { mayHaveRun: false });
        reject(status === 0 ? unreachable : refusalOf(origin, status, refusal));
      };
      this.#session = openDuplex(origin, headers, { ca, timeoutMs: HANDSHAKE_TIMEOUT_MS }, { open, closed });
      this.#session.on("goaway", () => this.#retire());
    });
  }

  /** Sends a command's BSON on an open link. One of the callbacks is called, perhaps at once. */
  send(command: Uint8Array, deadline: number, receive: Receive, fail: Fail): void {
    const writer = this.#writer;
    if (FRAME_HEADER_BYTES + command.length > MAX_MESSAGE_BYTES) {
      fail(new SherdError(Code.BSONObjectTooLarge, `a command has at most ${MAX_MESSAGE_BYTES} bytes`));
    } else if (this.#pending.size >= MAX_WAITING_COMMANDS || writer.backlog > MAX_UNSENT_BYTES) {
      const message = "too many commands are waiting; await some before sending more";
      fail(new SherdError(Code.TemporarilyUnavailable, message, { mayHaveRun: false }));
    } else {
      const start = writer.beginFrame(this.#pending.add(receive, fail, deadline));
      writer.raw(command);
      writer.endFrame(start);
    }
  }

  close(reason: string): void {
    this.isOpen = false;
    this.#session?.destroy();
    this.#pending.rejectAll(new SherdError(Code.SocketException, `${this.#origin}: ${reason}`, { mayHaveRun: true }));
  }

  /** The router is shutting down. It answers what has been sent, and later commands go to the next router. */
  #retire(): void {
    this.#isRetired = true;
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#writer.flush();
    this.#stream?.end();
  }

  #start(stream: ClientHttp2Stream): void {
    this.isOpen = true;
    this.#stream = stream;
    this.#writer.attach(stream);
    stream.on("data", (chunk: Buffer) => this.#receive(chunk));
    if (this.#isRetired) this.#retire();
  }

  #receive(chunk: Buffer): void {
    const reader = this.#reader;
    reader.push(chunk);
    try {
      while (reader.next()) {
        const { bytes, start, end } = reader;
        this.#pending.resolve(readInt32(bytes, start + 4), bytes.subarray(start + FRAME_HEADER_BYTES, end));
      }
    } catch (error) {
      this.close((error as Error).message);
    }
  }
}
