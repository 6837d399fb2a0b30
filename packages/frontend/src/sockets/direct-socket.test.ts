import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import { listen } from "@sherd/transport";
import { expect, onTestFinished, test, vi } from "vitest";
import { takeOver } from "./direct-socket.ts";

async function connectedPair() {
  const server = createServer({ pauseOnConnect: true });
  const client = connect(await listen(server, "127.0.0.1", 0), "127.0.0.1");
  const [accepted] = await once(server, "connection");
  const socket = takeOver(accepted);
  onTestFinished(() => {
    client.destroy();
    socket.destroy();
    server.close();
  });
  expect(socket).not.toBe(accepted);
  return { server, client, socket };
}

test("what it receives stays as it is while more comes, across pauses too", async () => {
  const { client, socket } = await connectedPair();
  const [sent, chunks] = [randomBytes(3_000_000), []];
  socket.on("data", (chunk) => {
    chunks.push(chunk);
    socket.pause();
    setImmediate(() => socket.resume());
  });
  client.end(sent);
  await once(socket, "close");
  expect(Buffer.concat(chunks).equals(sent)).toBe(true);
  expect(socket.bytesRead).toBe(sent.length);
});

test("writes arrive whole and in order, although the peer is slow to take them", async () => {
  const { client, socket } = await connectedPair();
  const messages = [10, 30_000_000, 10, 1000].map((size) => randomBytes(size));
  expect(messages.map((message) => socket.write(message))).toEqual([true, false, false, false]);
  socket.end();
  const sent = Buffer.concat(messages);
  expect(Buffer.concat(await client.toArray()).equals(sent)).toBe(true);
  expect(socket.bytesWritten).toBe(sent.length);
});

test("a write to a peer that has gone ends the socket, which the server then stops counting", async () => {
  const { server, client, socket } = await connectedPair();
  socket.on("error", () => undefined);
  const count = promisify(server.getConnections.bind(server));
  expect(await count()).toBe(1);
  client.resetAndDestroy();
  await vi.waitUntil(() => {
    socket.write(Buffer.alloc(10));
    return socket.destroyed;
  }, 30_000);
  await vi.waitUntil(async () => (await count()) === 0, 30_000);
});
