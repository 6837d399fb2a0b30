// Limits of time and of connections. The router runs in this process, so that a test can move its clock.

import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { Code, Doc } from "@sherd/document";
import { COMMAND_TABLE } from "@sherd/router";
import { LocalNetwork } from "@sherd/transport";
import { BSON, Long, UUID } from "mongodb";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { openHttpFront } from "../packages/frontend/src/http/http-front.ts";
import type { Front } from "../packages/frontend/src/sockets/front.ts";
import { openWireFront } from "../packages/frontend/src/wire/wire-front.ts";
import { Router } from "../packages/router/src/execution/operations/router.ts";
import { wireMessage } from "./fuzz/messages.ts";
import { int32, sized } from "./fuzz/mutation.ts";
import { openRequest } from "./testing/http.ts";
import { openWire } from "./testing/wire.ts";

const MINUTE = 60_000;
const HOST = "127.0.0.1";
const PING = Doc.of({ ping: 1, $db: "admin" });
const WIRE_PING = wireMessage(PING);
const FRAME_PING = sized(int32(1), PING.bson);
let router: Router, wireFront: Front, httpFront: Front, uri: string, origin: string;

beforeEach(async () => {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const network = new LocalNetwork().join("router");
  router = new Router(
    { network, config: ["local:config"], log, tags: {}, scratchDir: "", version: "0", auth: false },
    { commands: COMMAND_TABLE, reports: new Map() },
  );
  wireFront = await openWireFront(router, HOST, 0, undefined);
  httpFront = await openHttpFront(router, { host: HOST, port: 0, tls: undefined, hostNames: "any" });
  [uri, origin] = [wireFront, httpFront].map(({ port }) => `http://${HOST}:${port}`);
});

afterEach(() => {
  try {
    for (const part of [wireFront, httpFront, router]) part.close();
  } finally {
    vi.useRealTimers();
  }
});

/** Two round trips of another client, after which the router has read what was sent before. */
async function settle() {
  const { ask, socket } = openWire(uri);
  for (let trip = 0; trip < 2; trip++) await ask(WIRE_PING);
  socket.destroy();
}

async function pass(ms) {
  await settle();
  vi.advanceTimersByTime(ms);
}

const ended = (stream) => new Promise((resolve) => stream.on("error", resolve).on("close", resolve).resume());

test("a wire message may take a minute to arrive, however it trickles", async () => {
  const { socket, ask } = openWire(uri);
  socket.write(WIRE_PING.subarray(0, 9));
  await pass(MINUTE - 1000);
  expect(await ask(WIRE_PING.subarray(9))).toMatchObject({ ok: 1 });
  for (const byte of WIRE_PING.subarray(0, 2)) {
    socket.write(Buffer.of(byte));
    await pass(MINUTE / 2 + 1000);
  }
  await settle();
  expect(socket.readableEnded).toBe(true);
});

test("a wire connection may be idle for an hour", async () => {
  const { socket, ask } = openWire(uri);
  await pass(59 * MINUTE);
  expect(await ask(WIRE_PING)).toMatchObject({ ok: 1 });
  await pass(61 * MINUTE);
  await ended(socket);
});

test.each([
  ["a half-sent frame for a minute", 5, MINUTE],
  ["nothing for an hour", 0, 60 * MINUTE],
])("a stream of commands may hold %s", async (_, sentBytes, allowedMs) => {
  const stream = openRequest(origin, "POST", "/v1/stream", { "content-type": "application/bson" });
  await once(stream, "response");
  stream.write(FRAME_PING.subarray(0, sentBytes));
  await pass(allowedMs - 1000);
  stream.write(FRAME_PING.subarray(sentBytes));
  expect(BSON.deserialize((await once(stream, "data"))[0].subarray(8))).toEqual({ ok: 1 });
  stream.write(FRAME_PING.subarray(0, sentBytes));
  await pass(allowedMs + 3000);
  await ended(stream);
});

test.each([
  [MINUTE - 1000, 200],
  [MINUTE + 1000, 408],
])("an HTTP body that takes %i ms gets %i", async (delayMs, status) => {
  const stream = openRequest(origin, "POST", "/v1/command", { "content-type": "application/json" });
  const response = once(stream, "response");
  await new Promise((resolve) => stream.write('{"ping":1,', resolve));
  await pass(delayMs);
  stream.end('"$db":"a"}');
  expect((await response)[0][":status"]).toBe(status);
});

test("a connection to the HTTP port that says nothing ends after a minute", async () => {
  const socket = net.connect(httpFront.port, HOST).resume();
  await pass(MINUTE - 1000);
  await settle();
  expect(socket.readableEnded).toBe(false);
  await pass(2000);
  await ended(socket);
});

test("a connection has 256 streams, and the next waits for one of them", async () => {
  const session = http2.connect(origin);
  onTestFinished(() => session.destroy());
  await once(session, "remoteSettings");
  const headers = { ":method": "POST", ":path": "/v1/stream", "content-type": "application/bson" };
  const streams = Array.from({ length: 257 }, () => session.request(headers).on("error", () => undefined));
  let opened = 0;
  const openings = streams.map((stream) => once(stream, "response").then(() => opened++));
  await Promise.all(openings.slice(0, 256));
  await settle();
  expect(opened).toBe(256);
  streams[0].resume().end();
  await openings[256];
});

test("a million sessions may write, and their places come free after an hour", async () => {
  const id = Buffer.alloc(16);
  for (let count = 1; count < 1_000_000; count++) {
    id.writeInt32LE(count);
    router.sessions.admit(undefined, id, Date.now());
  }
  // A wrong name is refused only after its session is counted, and needs no shard.
  const write = async (session) => {
    const command = { insert: "a$", documents: [{}], lsid: { id: session }, txnNumber: Long.ONE, $db: "a" };
    return (await openWire(uri).ask(wireMessage(Doc.fromBson(Buffer.from(BSON.serialize(command)))))).code;
  };
  const [last, further] = [new UUID(), new UUID()];
  expect(await write(last)).toBe(Code.InvalidNamespace);
  await pass(31 * MINUTE);
  expect([await write(further), await write(last)]).toEqual([Code.TooManyLogicalSessions, Code.InvalidNamespace]);
  await pass(30 * MINUTE);
  expect(await write(further)).toBe(Code.InvalidNamespace);
});
