import type { Socket } from "node:net";
import { BsonWriter, type Doc, MAX_MESSAGE_BYTES } from "@sherd/document";
import { Connection, dispatch, errorReply, type Router } from "@sherd/router";
import { endTurnEarly, SYSTEM_CLOCK } from "@sherd/runtime";
import { FrameReader, joinAddress } from "@sherd/transport";
import { writeAtOnce } from "../sockets/direct-socket.ts";
import { HALF_SENT_TIMEOUT_MS, IDLE_TIMEOUT_MS } from "../sockets/front-limits.ts";
import { Intake } from "../sockets/intake.ts";
import { compress, expand, expandedLength, isCompressed } from "./compression.ts";
import { followingCommand } from "./exhaust.ts";
import { Stage } from "./stage.ts";
import { type Envelope, HANDSHAKES, readCommand, readEnvelope, WIRE_HEADER_BYTES, writeReply } from "./wire-message.ts";

const UNKNOWN_REQUEST: Envelope = { requestId: 0, legacy: false, wantsReply: true };
const READ_AHEAD_BYTES = 64 * 1024;
const LINGER_MS = 2000;
/** A larger reply is written at once, while its own bytes are in the processor's caches. */
const STAGED_REPLY_BYTES = 8192;
const KEPT_WRITER_BYTES = 1024 * 1024;

const writer = new BsonWriter(4096);

// All sockets are read, then their commands run, and then their replies are written. The code of each of these stages so
// stays in the processor's caches, which takes a third off a transaction's time.
const reads = new Stage(SYSTEM_CLOCK.atTurnEnd);
const writes = new Stage((run) => process.nextTick(run));
/** A connection that sends twice in a row is likely to be alone, and has nobody to wait for. */
let lastToSend = 0;

/**
 * Serves one driver's socket. Its commands run one at a time, in order. Those that have arrived are run even after the
 * client has closed, since a client does not wait for a write with `w: 0`.
 */
export class WireConnection {
  /** It has sent nothing but `hello`. */
  isMonitor = true;
  readonly #router: Router;
  readonly #socket: Socket;
  readonly #connection: Connection;
  readonly #reader = new FrameReader(WIRE_HEADER_BYTES, MAX_MESSAGE_BYTES);
  readonly #intake = new Intake();
  /** From a message's arrival until its reply has been written. */
  #running = false;
  #reading = false;
  /** Its framing is lost, so nothing more is read. */
  #broken = false;
  /** The next request of an exhaust stream, which goes before any that has arrived. */
  #following: { readonly envelope: Envelope; readonly command: Doc } | undefined;
  /** The time of the first sweep since the message now arriving began, or else since the last one ended. */
  #waitingSince: number | undefined;

  constructor(router: Router, socket: Socket) {
    this.#router = router;
    this.#socket = socket;
    this.#connection = new Connection(joinAddress(socket.remoteAddress ?? "", socket.remotePort ?? 0));
    this.#connection.hangUp = () => socket.destroy();
    const read = (): void => this.#read();
    socket.on("data", (chunk: Buffer) => {
      if (this.#reader.buffered === 0) this.#waitingSince = undefined;
      this.#reader.push(chunk);
      // A large message must count against the router's limits before more of it is read.
      if (this.#reader.buffered > READ_AHEAD_BYTES) read();
      else if (lastToSend !== this.#connection.id) reads.add(read);
      else {
        endTurnEarly();
        read();
      }
      lastToSend = this.#connection.id;
    });
    socket.on("drain", read);
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      this.#connection.close();
      this.#read();
    });
  }

  /** Whether it has a command under way, other than a monitor's wait. */
  get isBusy(): boolean {
    return !this.isMonitor && (this.#running || this.#following !== undefined || this.#reader.buffered > 0);
  }

  /** Ends the connection if its client has gone quiet, or is slow to finish a message. */
  sweep(now: number): void {
    const allowedMs = this.#reader.buffered > 0 ? HALF_SENT_TIMEOUT_MS : IDLE_TIMEOUT_MS;
    this.#waitingSince ??= now;
    if (!this.#running && now - this.#waitingSince > allowedMs) this.#socket.destroy();
  }

  #read(): void {
    if (this.#reading || this.#broken) return;
    this.#reading = true;
    try {
      while (!this.#running && !this.#socket.writableNeedDrain && this.#startNext());
      // A refusal must not pass for the reply of a command under way; what is read ahead of one is small.
      if (!this.#running) this.#intake.hold(this.#socket.destroyed ? 0 : this.#reader.buffered);
    } catch (error) {
      this.#breakOff(error);
      return;
    } finally {
      this.#reading = false;
    }
    const blocked = this.#running || this.#socket.writableNeedDrain;
    if (blocked && this.#reader.buffered > READ_AHEAD_BYTES) this.#socket.pause();
    else if (this.#socket.isPaused()) this.#socket.resume();
  }

  /** What still comes is dropped: closing with unread bytes would reset the connection, and lose the last reply. */
  #breakOff(error: unknown): void {
    this.#broken = true;
    this.#running = false;
    this.#reader.clear();
    this.#intake.hold(0);
    writeReply(writer, UNKNOWN_REQUEST, errorReply(error));
    this.#socket.removeAllListeners("data").resume().end(writer.take());
    setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
  }

  /** Gives whether there was a request to start. */
  #startNext(): boolean {
    const [reader, following] = [this.#reader, this.#following];
    if (following !== undefined) {
      this.#following = undefined;
      this.#running = true;
      // Replies that are ready at once must not keep the thread from other clients.
      setImmediate(() => this.#continueStream(following.envelope, following.command));
      return true;
    }
    reader.maxBytes = this.#router.access.maxMessageBytes(this.#connection);
    if (!reader.next()) return false;
    this.#running = true;
    const { bytes, start, end } = reader;
    if (!isCompressed(bytes, start)) this.#run(bytes, start, end, false);
    else {
      const message = bytes.subarray(start, end);
      const length = expandedLength(message, reader.maxBytes);
      this.#intake.hold(length);
      expand(message, length).then(
        (inner) => this.#run(inner, 0, length, true),
        (error) => this.#breakOff(error),
      );
    }
    return true;
  }

  #run(bytes: Buffer, start: number, end: number, wasCompressed: boolean): void {
    this.#intake.hold(0);
    const envelope = readEnvelope(bytes, start, end, wasCompressed);
    let command: Doc;
    try {
      command = readCommand(bytes, start, end);
    } catch (error) {
      this.#reply(envelope, errorReply(error), undefined);
      return;
    }
    this.isMonitor &&= HANDSHAKES.includes(command.names[0]);
    this.#dispatch(envelope, command);
  }

  #dispatch(envelope: Envelope, command: Doc): void {
    dispatch(this.#router, this.#connection, command, (reply) => {
      const isStream = envelope.allowsExhaust && envelope.wantsReply;
      this.#reply(envelope, reply, isStream ? followingCommand(command, reply) : undefined);
    });
  }

  /** A client leaves a stream by closing its connection, and its cursor ends with that. */
  #continueStream(envelope: Envelope, command: Doc): void {
    if (this.#socket.writable) this.#dispatch(envelope, command);
    else {
      if (command.names[0] === "getMore") this.#router.cursors.remove(command.values[0] as bigint);
      this.#finish();
    }
  }

  #reply(envelope: Envelope, reply: Doc, following: Doc | undefined): void {
    if (!envelope.wantsReply) {
      this.#finish();
      return;
    }
    try {
      const requestId = writeReply(writer, envelope, reply, following !== undefined);
      this.#following = following && { envelope: { ...envelope, requestId }, command: following };
    } catch (error) {
      writeReply(writer, envelope, errorReply(error));
    }
    if (envelope.isCompressed)
      compress(writer.take()).then(
        (compressed) => this.#finish(compressed),
        (error) => this.#breakOff(error),
      );
    else if (writer.length > STAGED_REPLY_BYTES) this.#finish(this.#writeFromWriter());
    else {
      const message = writer.take();
      writes.add(() => this.#finish(message));
    }
  }

  /** Gives what the socket has not taken. If that is nothing, the writer's memory serves the next reply too. */
  #writeFromWriter(): Buffer | undefined {
    const written = writeAtOnce(this.#socket, writer.view());
    if (written < writer.length) return writer.take().subarray(written);
    if (written > KEPT_WRITER_BYTES) writer.empty();
    return undefined;
  }

  #finish(message?: Buffer): void {
    if (message !== undefined && this.#socket.writable) this.#socket.write(message);
    this.#running = false;
    this.#waitingSince = undefined;
    this.#read();
  }
}
