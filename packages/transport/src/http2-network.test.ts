import { deepStrictEqual } from "node:assert";
import { once } from "node:events";
import http2 from "node:http2";
import { Code, Doc, SherdError } from "@sherd/document";
import { defineMethod } from "@sherd/protocol";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { FrameReader, Http2Network, listen } from "./index.ts";

const ECHO = defineMethod("echo");
const log = { debug() {}, info() {}, warn() {}, error() {} };
const soon = () => Date.now() + 60_000;

async function pair(handler, keyLists = [[""], [""]]) {
  const [server, client] = keyLists.map((keys) => new Http2Network({ keys, log }));
  await server.listen("127.0.0.1", 0);
  server.serve(ECHO, handler);
  onTestFinished(() => [server, client].forEach((network) => void network.close()));
  return { server, client, call: (request, deadline = soon()) => client.call(server.address, ECHO, request, deadline) };
}

test("requests of many shapes and sizes arrive whole and in order", async () => {
  const seen = [];
  const { call } = await pair((request) => {
    seen.push(request.n);
    return request;
  });
  const requests = Array.from({ length: 600 }, (_, n) => ({
    n,
    [`field${n % 200}`]: { big: 2n ** 60n, none: undefined },
    bytes: Buffer.alloc(n * 10, n),
  }));
  deepStrictEqual(await Promise.all(requests.map((request) => call(request))), requests);
  expect(seen).toEqual(requests.map(({ n }) => n));
  const large = await call({ document: Doc.of({ text: "x".repeat(20_000_000) }) });
  expect(large.document.get("text").length).toBe(20_000_000);
});

test("a handler's error keeps its code and details", async () => {
  const { call } = await pair(async () => {
    throw new SherdError(Code.DuplicateKey, "twice", Doc.of({ keyValue: 1 }));
  });
  const error = await call(null).catch((thrown) => thrown);
  expect([error.code, error.message, error.details.get("keyValue")]).toEqual([Code.DuplicateKey, "twice", 1]);
});

function nested(levels) {
  let document = Doc.of({ n: 1 }).detach();
  for (let level = 1; level < levels; level++) document = Doc.of({ n: document }).detach();
  return document;
}

test("a document that a node has wrapped may be deeper than a command", async () => {
  const { call } = await pair((request) => request);
  expect((await call(nested(1000))).bson).toEqual(nested(1000).bson);
});

test("a request or a reply that cannot be sent fails alone, and the link goes on", async () => {
  const tooDeep = nested(1001);
  const { call } = await pair((request) => (request.spoil ? { unseen: { shape: 1 }, tooDeep } : request));
  const good = [{ a: 1 }, { unseen: { shape: 2 }, tooDeep: null }, { b: { c: 3 } }];
  const bad = [{ unseen: { shape: 1 }, tooDeep }, { spoil: true }];
  const requests = [good[0], good[2], bad[0], ...good, bad[1], ...good.toReversed()];
  const replies = await Promise.all(requests.map((request) => call(request).catch(({ code }) => code)));
  expect(replies).toEqual(requests.map((request) => (bad.includes(request) ? Code.Overflow : request)));
});

test("a failure says whether the request may have been handled", async () => {
  let arrived = () => {};
  const { server, call } = await pair((request) => (request === "hang" ? new Promise(() => arrived()) : request));
  await call("open");
  await expect(call("hang", Date.now() + 30)).rejects.toMatchObject({ code: Code.NetworkTimeout });
  arrived = () => server.close();
  await expect(call("hang")).rejects.toMatchObject({ code: Code.SocketException });
  await expect(call("late")).rejects.toMatchObject({ code: Code.HostUnreachable });
});

test("the end of a node is told without a further call to it", async () => {
  const { server, client, call } = await pair((request) => request);
  const refused = new Promise((resolve) => client.onRefusal(resolve));
  await call("open");
  server.close();
  expect(await refused).toBe(server.address);
});

test("a node with another key is not served", async () => {
  let handled = 0;
  const { call } = await pair(() => handled++, [["one key"], ["another key"]]);
  await expect(call(null)).rejects.toMatchObject({
    code: Code.HostUnreachable,
    message: expect.stringContaining("key file"),
  });
  expect(handled).toBe(0);
});

test.each(["server", "client"])("a key is replaced, on the %s first, while a call waits", async (first) => {
  const releases = [];
  const ends = await pair((request) => request ?? new Promise((resolve) => releases.push(resolve)), [["old"], ["old"]]);
  const waiting = ends.call(null);
  const inOrder = first === "server" ? [ends.server, ends.client] : [ends.client, ends.server];
  for (const keys of [["old", "new"], ["new"]]) {
    for (const end of inOrder) {
      await ends.call("before");
      end.useSecurity({ keys });
      expect(await ends.call("after")).toBe("after");
    }
  }
  releases[0]("kept");
  expect(await waiting).toBe("kept");
});

test.each(["server", "client"])("a %s that drops a key closes its links to nodes that have no other", async (end) => {
  const both = ["old", "new"];
  const ends = await pair((request) => request, end === "server" ? [both, ["old"]] : [["old"], both]);
  await ends.call(1);
  ends[end].useSecurity({ keys: ["new"] });
  await expect(ends.call(2)).rejects.toThrow();
});

test("keys that have none in common with those in use are not taken", async () => {
  const { server, call } = await pair((request) => request, [["old"], ["old"]]);
  expect(() => server.useSecurity({ keys: ["oldnew"] })).toThrow("none of the keys in use");
  expect(await call(1)).toBe(1);
});

const OTHER_RELEASES = [
  ["an older", {}],
  ["a newer", { "sherd-versions": "98-99" }],
];

test.each(OTHER_RELEASES)("nothing is sent to a node of %s release", async (age, headers) => {
  let receivedBytes = 0;
  const server = http2.createServer().on("stream", (stream) => {
    stream.on("error", () => {}).on("data", (chunk) => (receivedBytes += chunk.length));
    stream.respond({ ":status": 200, "sherd-nonce": "n", "sherd-proof": "00", ...headers });
  });
  const client = new Http2Network({ keys: [""], log });
  const call = client.call(`127.0.0.1:${await listen(server, "127.0.0.1", 0)}`, ECHO, null, soon());
  await expect(call).rejects.toMatchObject({
    code: Code.HostUnreachable,
    message: expect.stringContaining(`runs ${age} release`),
  });
  await once(server.close(), "close");
  expect(receivedBytes).toBe(0);
});

test.each([
  ...OTHER_RELEASES.map(([age, headers]) => [age, headers, 409]),
  ["an overlapping", { "sherd-versions": "2-99" }, 200],
])("a link from a node of %s release, with %j, gets the status %i", async (_, headers, status) => {
  const { server } = await pair(() => null);
  const session = http2.connect(`http://${server.address}`).on("error", () => {});
  const stream = session.request({ ":method": "POST", ":path": "/v1/link", "sherd-nonce": "n", ...headers });
  const [response] = await once(stream, "response");
  session.destroy();
  expect([response[":status"], "sherd-proof" in response]).toEqual([status, status === 200]);
});

test("frames are found wherever the chunks are cut", () => {
  const frames = fc.array(fc.integer({ min: 4, max: 3000 }), { minLength: 1 }).map((lengths) =>
    lengths.map((length) => {
      const frame = Buffer.alloc(length, length);
      frame.writeInt32LE(length);
      return frame;
    }),
  );
  fc.assert(
    fc.property(frames, fc.array(fc.integer({ min: 1, max: 2000 }), { minLength: 1 }), (sent, cuts) => {
      const stream = Buffer.concat(sent);
      const reader = new FrameReader(4, 3000);
      const found = [];
      for (let at = 0, i = 0; at < stream.length; at += cuts[i++ % cuts.length]) {
        reader.push(stream.subarray(at, at + cuts[i % cuts.length]));
        while (reader.next()) found.push(reader.bytes.subarray(reader.start, reader.end));
      }
      return found.length === sent.length && found.every((frame, i) => frame.equals(sent[i]));
    }),
    { seed: 1 },
  );
});
