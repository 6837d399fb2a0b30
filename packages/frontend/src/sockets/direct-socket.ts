// Node's streams give each read 64 kB of new memory, and each write a request object and a callback. For a short command
// that is a sixth of all its cost. Node lets only a socket that is being made do without them, so an accepted one is made anew.
import { writeSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { copyOf } from "@sherd/document";

/** Where Node keeps a socket's connection. It is not documented, so its absence is allowed for. */
interface HasHandle {
  _handle?: { readonly fd?: number } | null;
}

const received = Buffer.allocUnsafeSlow(64 * 1024);

function emitReceived(this: Socket, length: number): boolean {
  this.emit("data", copyOf(received, 0, length));
  return true;
}

/** Its `data` events and its `write` are those of any socket. */
class DirectSocket extends Socket {
  readonly #descriptor: number;
  #directBytes = 0;

  constructor(handle: object, descriptor: number) {
    super({ handle, onread: { buffer: received, callback: emitReceived } } as SocketConstructorOpts);
    this.#descriptor = descriptor;
  }

  // @ts-expect-error Node's types call it a property, but it is a getter.
  override get bytesWritten(): number {
    return Reflect.get(Socket.prototype, "bytesWritten", this) + this.#directBytes;
  }

  override write(bytes: Buffer): boolean {
    const written = this.writeAtOnce(bytes);
    return written === bytes.length || super.write(bytes.subarray(written));
  }

  writeAtOnce(bytes: Buffer): number {
    if (!this.writable || this.writableLength > 0) return 0;
    try {
      const written = writeSync(this.#descriptor, bytes, 0, bytes.length);
      this.#directBytes += written;
      return written;
    } catch {
      // The socket is full or broken. The stream then waits, or reports the error.
      return 0;
    }
  }
}

/** Writes what the socket takes without waiting, and gives how many bytes that is. It does not keep `bytes`. */
export function writeAtOnce(socket: Socket, bytes: Buffer): number {
  return socket instanceof DirectSocket ? socket.writeAtOnce(bytes) : 0;
}

/** Takes over a plain TCP socket that has not begun to read, as after `pauseOnConnect`. Only the socket that it gives may be used. */
export function takeOver(accepted: Socket): Socket {
  const holder = accepted as HasHandle;
  const handle = holder._handle;
  if (handle?.fd === undefined || handle.fd < 0) return accepted.resume();
  holder._handle = null;
  // The server counts its connections by the sockets that it has made.
  return new DirectSocket(handle, handle.fd).on("close", () => accepted.destroy());
}
