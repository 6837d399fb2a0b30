import type { Duplex } from "node:stream";
import { Code, Doc, MAX_MESSAGE_BYTES, readInt32, SherdError, validateBson } from "@sherd/document";
import type { Connection, Router } from "@sherd/router";
import { dispatch, errorReply } from "@sherd/router";
import { FRAME_HEADER_BYTES, FrameReader, FrameWriter } from "@sherd/transport";
import {
  HALF_SENT_TIMEOUT_MS,
  IDLE_TIMEOUT_MS,
  MAX_STREAM_COMMANDS,
  MAX_STREAM_REPLY_BYTES,
  MAX_STREAM_REQUEST_BYTES,
  SWEEP_INTERVAL_MS,
} from "../sockets/front-limits.ts";
import { Intake } from "../sockets/intake.ts";

/** After this many commands their replies go out, so that the client works on them while the next ones run. */
const COMMANDS_PER_TURN = 32;
/** Large commands start one after another, since those that run side by side keep each other's objects alive. */
const BYTES_PER_TURN = 128 * 1024;
/** Fewer than this are not worth two more turns of the event loop. */
const LEAST_COMMANDS_TO_PAUSE = 8;

/** Serves `POST /v1/stream`: frames of BSON commands, which run side by side and are answered under their ids. */
export class CommandStream {
  readonly #router: Router;
  readonly #connection: Connection;
  readonly #stream: Duplex;
  readonly #reader = new FrameReader(FRAME_HEADER_BYTES, MAX_MESSAGE_BYTES);
  readonly #writer = new FrameWriter(16_384, process.nextTick);
  readonly #intake = new Intake();
  #running = 0;
  #runningBytes = 0;
  /** `full` waits for replies to go out; `broken` has lost its framing. */
  #state: "waiting" | "reading" | "full" | "broken" = "waiting";
  #frames = 0;

  constructor(router: Router, connection: Connection, stream: Duplex) {
    this.#router = router;
    this.#connection = connection;
    this.#stream = stream;
    this.#writer.attach(stream);
    stream.on("data", (chunk: Buffer) => {
      if (this.#state === "broken") return;
      this.#reader.push(chunk);
      // Node sends the replies that are due once this callback returns, and they must not wait for these commands.
      if (this.#state === "waiting") this.#readSoon();
      else if (this.#reader.buffered > MAX_STREAM_REQUEST_BYTES) stream.pause();
    });
    stream.on("close", () => this.#intake.hold(0));
    stream.on("drain", () => this.#wake());
    stream.on("end", () => this.#state === "waiting" && this.#read());
    this.#watch();
    // An empty stream may have ended while its caller was logging in.
    this.#wake();
  }

  #watch(): void {
    let [seenFrames, quietMs] = [0, 0];
    let halfSent = false;
    const timer = setInterval(() => {
      const moved = this.#frames !== seenFrames || this.#running > 0 || halfSent !== this.#reader.buffered > 0;
      quietMs = moved ? 0 : quietMs + SWEEP_INTERVAL_MS;
      seenFrames = this.#frames;
      halfSent = this.#reader.buffered > 0;
      if (quietMs > (halfSent ? HALF_SENT_TIMEOUT_MS : IDLE_TIMEOUT_MS)) this.#stream.destroy();
    }, SWEEP_INTERVAL_MS).unref();
    this.#stream.on("close", () => clearInterval(timer));
  }

  #isFull(): boolean {
    return (
      this.#running >= MAX_STREAM_COMMANDS ||
      this.#runningBytes > MAX_STREAM_REQUEST_BYTES ||
      this.#writer.backlog > MAX_STREAM_REPLY_BYTES
    );
  }

  #wake(): void {
    if (this.#state === "full" && !this.#isFull()) this.#readSoon();
    else if (
      this.#running === 0 &&
      (this.#state === "broken" || (this.#state === "waiting" && this.#stream.readableEnded))
    )
      this.#finish();
  }

  #readSoon(): void {
    this.#state = "reading";
    setImmediate(() => this.#read());
  }

  /** Node puts what was written on the socket only in the next turn. Reading on before that makes both ends take turns. */
  #readAfterReplies(): void {
    setImmediate(() => {
      this.#writer.flush();
      this.#readSoon();
    });
  }

  #read(): void {
    this.#state = "reading";
    this.#reader.maxBytes = this.#router.access.maxMessageBytes(this.#connection);
    try {
      const wasBusy = this.#runSome();
      if (this.#isFull()) {
        this.#state = "full";
        return;
      }
      if (wasBusy) {
        this.#readAfterReplies();
        return;
      }
      if (this.#stream.readableEnded && this.#reader.buffered > 0)
        throw new SherdError(Code.ProtocolError, "the stream ended within a frame");
      this.#intake.hold(this.#stream.destroyed ? 0 : this.#reader.buffered);
      this.#state = "waiting";
      this.#stream.resume();
    } catch (error) {
      this.#state = "broken";
      this.#reader.clear();
      this.#intake.hold(0);
      this.#send(0, errorReply(error));
    }
    this.#wake();
  }

  /** Gives whether it has started so much that it should pause. */
  #runSome(): boolean {
    const reader = this.#reader;
    const stopAtBytes = reader.buffered - BYTES_PER_TURN;
    const nowMs = this.#router.clock.now();
    let count = 0;
    for (; count < COMMANDS_PER_TURN && !this.#stream.destroyed && !this.#isFull() && reader.next(); count++) {
      this.#run(nowMs);
      if (reader.buffered <= stopAtBytes) return true;
    }
    return count >= LEAST_COMMANDS_TO_PAUSE;
  }

  #run(nowMs: number): void {
    const { bytes, start, end } = this.#reader;
    const id = readInt32(bytes, start + 4);
    this.#frames++;
    try {
      if (validateBson(bytes, start + FRAME_HEADER_BYTES, end) !== end)
        throw new SherdError(Code.InvalidBSON, "bytes follow the command");
    } catch (error) {
      this.#send(id, errorReply(error));
      return;
    }
    this.#running++;
    this.#runningBytes += end - start;
    const body = Doc.fromBson(bytes, start + FRAME_HEADER_BYTES);
    const respond = (reply: Doc): void => {
      this.#running--;
      this.#runningBytes -= end - start;
      this.#send(id, reply);
      this.#wake();
    };
    dispatch(this.#router, this.#connection, body, respond, nowMs);
  }

  #send(id: number, reply: Doc): void {
    const writer = this.#writer;
    const start = writer.beginFrame(id);
    try {
      writer.document(reply);
    } catch (error) {
      writer.reset(start + FRAME_HEADER_BYTES);
      writer.document(errorReply(error));
    }
    writer.endFrame(start);
  }

  #finish(): void {
    this.#writer.flush();
    if (this.#stream.writable) this.#stream.end();
  }
}
