// A wire-protocol server that does no work: it looks at a command's name and sends a reply made in advance.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { documentAt } from "@sherd/tools/bench";
import { FrameReader, listen } from "@sherd/transport";
import { type Document, serialize } from "bson";
import { takeOver } from "../packages/frontend/src/sockets/direct-socket.ts";
import { firstLine } from "./one-process.ts";

const [OP_REPLY, OP_QUERY, OP_MSG] = [1, 2004, 2013];
/** Where the name of an OP_MSG's first field starts. */
const NAME_AT = 26;

function message(opcode: number, reply: Document): Buffer {
  const header = Buffer.alloc(opcode === OP_MSG ? 21 : 36);
  const bytes = Buffer.concat([header, serialize({ ...reply, ok: 1 })]);
  bytes.writeInt32LE(bytes.length, 0);
  bytes.writeInt32LE(opcode, 12);
  if (opcode === OP_REPLY) bytes.writeInt32LE(1, 32);
  return bytes;
}

const HELLO = {
  ismaster: true,
  msg: "isdbgrid",
  maxWireVersion: 27,
  minWireVersion: 0,
  logicalSessionTimeoutMinutes: 30,
};
const HANDSHAKE = message(OP_REPLY, HELLO);
const OTHER = message(OP_MSG, { ...HELLO, shards: [] });
const REPLIES = new Map([
  ["find", message(OP_MSG, { cursor: { firstBatch: [documentAt(1, 1)], id: 0n, ns: "d.c" } })],
  ["inse", message(OP_MSG, { n: 1 })],
  ["upda", message(OP_MSG, { n: 1, nModified: 1 })],
]);

/** Gives its URI. */
async function serveNothing(): Promise<string> {
  const server = createServer({ noDelay: true, pauseOnConnect: true }, (accepted) => {
    const socket = takeOver(accepted);
    const reader = new FrameReader(16, 2 ** 26);
    socket.on("error", () => socket.destroy());
    socket.on("data", (chunk: Buffer) => {
      reader.push(chunk);
      while (reader.next()) {
        const { bytes, start } = reader;
        const name = bytes.toString("latin1", start + NAME_AT, start + NAME_AT + 4);
        const reply = Buffer.from(
          bytes.readInt32LE(start + 12) === OP_QUERY ? HANDSHAKE : (REPLIES.get(name) ?? OTHER),
        );
        reply.writeInt32LE(bytes.readInt32LE(start + 4), 8);
        socket.write(reply);
      }
    });
  });
  return `mongodb://127.0.0.1:${await listen(server, "127.0.0.1", 0)}`;
}

/** Runs the server in a process of its own, as which the calling script starts again. That script first awaits `serveIfAsked`. */
export async function startIdleServer(): Promise<{ uri: string; pids: number[]; stop(): void }> {
  const child = spawn(process.execPath, [process.argv[1], "idle"], { stdio: ["ignore", "pipe", "inherit", "ipc"] });
  return { uri: await firstLine(child), pids: [child.pid as number], stop: () => void child.kill() };
}

/** In the process that `startIdleServer` started, it never resolves. */
export async function serveIfAsked(): Promise<void> {
  if (process.argv[2] !== "idle") return;
  console.log(await serveNothing());
  await once(process, "disconnect");
  process.exit(0);
}
