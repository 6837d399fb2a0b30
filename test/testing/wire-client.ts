// The least that a client of the wire protocol can be: one connection, with one command in flight. It costs a fraction
// of the official driver's time per call, and changes nothing in a command or a reply.
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { FrameReader } from "@sherd/transport";
import { type Document, serialize } from "bson";
import { takeOver } from "../../packages/frontend/src/sockets/direct-socket.ts";

const OP_MSG = 2013;
/** The header, the flags, and the kind of the one section. */
const PREFIX_BYTES = 21;
const BLANK_PREFIX = Buffer.alloc(PREFIX_BYTES);
const MAX_MESSAGE_BYTES = 48_000_000;

export class WireClient {
  private waiting: { resolve(reply: Buffer): void; reject(error: Error): void } | undefined;

  private constructor(
    private readonly socket: Socket,
    timeoutMs: number,
  ) {
    const reader = new FrameReader(PREFIX_BYTES, MAX_MESSAGE_BYTES);
    socket.on("data", (chunk: Buffer) => {
      for (reader.push(chunk); reader.next(); )
        this.waiting?.resolve(reader.bytes.subarray(reader.start + PREFIX_BYTES, reader.end));
    });
    // The socket's own time limit would be set anew at each read and write.
    let seen = this.waiting;
    const timer = setInterval(() => {
      if (this.waiting === seen) seen?.reject(new Error(`No reply came in ${timeoutMs} ms.`));
      seen = this.waiting;
    }, timeoutMs).unref();
    socket.on("close", () => clearInterval(timer));
    socket.on("error", (error) => this.waiting?.reject(error));
    socket.on("close", () => this.waiting?.reject(new Error("The server closed the connection.")));
  }

  static async connect(uri: string, timeoutMs = 120_000): Promise<WireClient> {
    const { hostname, port } = new URL(uri);
    const socket = connect({ host: hostname, port: Number(port), noDelay: true }).pause();
    await once(socket, "connect");
    return new WireClient(takeOver(socket), timeoutMs);
  }

  /** Gives the reply as BSON. The command names its database in `$db`. */
  send(command: Document): Promise<Buffer> {
    return this.sendBson(serialize(command));
  }

  sendBson(command: Uint8Array): Promise<Buffer> {
    if (this.socket.destroyed) return Promise.reject(new Error("The connection is closed."));
    const message = Buffer.allocUnsafe(PREFIX_BYTES + command.length);
    message.set(BLANK_PREFIX);
    message.set(command, PREFIX_BYTES);
    message.writeInt32LE(message.length, 0);
    message.writeInt32LE(OP_MSG, 12);
    return new Promise((resolve, reject) => {
      this.waiting = { resolve, reject };
      this.socket.write(message);
    });
  }

  close(): void {
    this.socket.destroy();
  }
}
