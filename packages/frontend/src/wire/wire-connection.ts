import type { Socket } from "node:net";
import { BsonWriter, type Doc, MAX_MESSAGE_BYTES } from "@sherd/document";
import type { Router } from "@sherd/router";
import { Connection, dispatch, errorReply } from "@sherd/router";
import { FrameReader, joinAddress } from "@sherd/transport";
import { HALF_SENT_TIMEOUT_MS, IDLE_TIMEOUT_MS } from "../sockets/front-limits.ts";
import { Intake } from "../sockets/intake.ts";
import { type Envelope, readCommand, readEnvelope, WIRE_HEADER_BYTES, writeReply } from "./wire-message.ts";

const UNKNOWN_REQUEST: Envelope = { requestId: 0, legacy: false, wantsReply: true };
const READ_AHEAD_BYTES = 64 * 1024;
const LINGER_MS = 2000;

const writer = new BsonWriter(4096);

/** Serves one driver's socket. Its commands run one at a time, in order. */
export class WireConnection {
  readonly #router: Router;
  readonly #socket: Socket;
  readonly #connection: Connection;
  readonly #reader = new FrameReader(WIRE_HEADER_BYTES, MAX_MESSAGE_BYTES);
  readonly #intake = new Intake();
  #running = false;
  #reading = false;
  /** When the message now arriving began, or else when the last one ended. */
  #waitingSince = Date.now();

  constructor(router: Router, socket: Socket) {
    this.#router = router;
    this.#socket = socket;
    this.#connection = new Connection(joinAddress(socket.remoteAddress ?? "", socket.remotePort ?? 0));
    socket.on("data", (chunk: Buffer) => {
      if (this.#reader.buffered === 0) this.#waitingSince = Date.now();
      this.#reader.push(chunk);
      this.#read();
    });
    socket.on("drain", () => this.#read());
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      this.#connection.closed = true;
      this.#intake.hold(0);
    });
  }

  /** Ends the connection if its client has gone quiet, or is slow to finish a message. */
  sweep(now: number): void {
    const allowedMs = this.#reader.buffered > 0 ? HALF_SENT_TIMEOUT_MS : IDLE_TIMEOUT_MS;
    if (!this.#running && now - this.#waitingSince > allowedMs) this.#socket.destroy();
  }

  #read(): void {
    if (this.#reading || this.#socket.writableEnded) return;
    this.#reading = true;
    try {
      while (!this.#running && !this.#socket.writableNeedDrain) {
        this.#reader.maxBytes = this.#router.access.maxMessageBytes(this.#connection);
        if (!this.#reader.next()) break;
        this.#run();
      }
      // A refusal must not pass for the reply of a command under way; what is read ahead of one is small.
      this.#intake.hold(this.#running || this.#socket.destroyed ? 0 : this.#reader.buffered);
    } catch (error) {
      this.#send(UNKNOWN_REQUEST, errorReply(error));
      this.#end();
      return;
    } finally {
      this.#reading = false;
    }
    const blocked = this.#running || this.#socket.writableNeedDrain;
    if (blocked && this.#reader.buffered > READ_AHEAD_BYTES) this.#socket.pause();
    else if (this.#socket.isPaused()) this.#socket.resume();
  }

  /** What still comes is dropped: closing with unread bytes would reset the connection, and lose the last reply. */
  #end(): void {
    this.#reader.clear();
    this.#intake.hold(0);
    this.#socket.removeAllListeners("data").resume().end();
    setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
  }

  #run(): void {
    const { bytes, start, end } = this.#reader;
    const envelope = readEnvelope(bytes, start, end);
    let command: Doc;
    try {
      command = readCommand(bytes, start, end);
    } catch (error) {
      this.#send(envelope, errorReply(error));
      return;
    }
    this.#running = true;
    dispatch(this.#router, this.#connection, command, (reply) => {
      this.#running = false;
      this.#waitingSince = Date.now();
      this.#send(envelope, reply);
      this.#read();
    });
  }

  #send(envelope: Envelope, reply: Doc): void {
    if (!envelope.wantsReply || !this.#socket.writable) return;
    try {
      writeReply(writer, envelope, reply);
    } catch (error) {
      writeReply(writer, envelope, errorReply(error));
    }
    this.#socket.write(writer.take());
  }
}
