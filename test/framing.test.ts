// The two framed protocols, spoken by hand.
import { on, once } from "node:events";
import net from "node:net";
import { crc32c } from "@sherd/storage";
import { FrameReader } from "@sherd/transport";
import { BSON } from "mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { openRequest } from "./testing/http.ts";

const cluster = await clusterForFile({ shards: 1 });
const int32 = (...values) => Buffer.from(Int32Array.from(values).buffer);
const sized = (...parts) => Buffer.concat([int32(4 + Buffer.concat(parts).length), ...parts]);
const PING = BSON.serialize({ ping: 1, $db: "admin" });

async function* framesOf(stream) {
  const reader = new FrameReader(8, 2 ** 26);
  for await (const [chunk] of on(stream, "data")) {
    reader.push(chunk);
    while (reader.next()) yield reader.bytes.subarray(reader.start, reader.end);
  }
}

describe("the wire protocol", () => {
  const body = (bson) => Buffer.concat([Buffer.of(0), bson]);
  const message = (flags, ...sections) => sized(int32(7, 0, 2013, flags), ...sections);

  function open() {
    const socket = net.connect(Number(new URL(cluster.uri).port), "127.0.0.1");
    onTestFinished(() => socket.destroy());
    const frames = framesOf(socket);
    const ask = async (bytes, headerBytes = 21) => {
      socket.write(bytes);
      return BSON.deserialize((await frames.next()).value.subarray(headerBytes));
    };
    return { socket, ask };
  }

  test("the handshake may be an OP_QUERY, and nothing else may", async () => {
    const query = (command) =>
      sized(int32(1, 0, 2004, 0), Buffer.from("admin.$cmd\0"), int32(0, -1), BSON.serialize(command));
    const { ask } = open();
    expect(await ask(query({ isMaster: 1 }), 36)).toMatchObject({ ismaster: true, msg: "isdbgrid" });
    expect(await ask(query({ listDatabases: 1 }), 36)).toMatchObject({ code: 352 });
  });

  test("a document sequence with moreToCome is stored and not answered", async () => {
    const { socket, ask } = open();
    const sequence = Buffer.concat([
      Buffer.of(1),
      sized(Buffer.from("documents\0"), BSON.serialize({ _id: 1 }), BSON.serialize({ _id: 2 })),
    ]);
    socket.write(message(2, sequence, body(BSON.serialize({ insert: "c", $db: "wire" }))));
    expect(await ask(message(0, body(BSON.serialize({ count: "c", $db: "wire" }))))).toEqual({ n: 2, ok: 1 });
  });

  test("a checksum is checked", async () => {
    const { ask } = open();
    const bytes = message(1, body(PING), int32(0));
    expect(await ask(bytes)).toMatchObject({ code: 17, errmsg: expect.stringContaining("checksum") });
    bytes.writeUInt32LE(crc32c(bytes, 0, bytes.length - 4), bytes.length - 4);
    expect(await ask(bytes)).toEqual({ ok: 1 });
  });

  test.each([
    ["cut-off BSON", message(0, body(PING.subarray(0, -2))), 22],
    ["no body", message(0), 17],
    ["two bodies", message(0, body(PING), body(PING)), 17],
    ["an unknown required flag", message(4, body(PING)), 17],
    ["an unknown opcode", sized(int32(7, 0, 2002, 0)), 17],
  ])("%s is refused, and the connection goes on", async (_, bytes, code) => {
    const { ask } = open();
    expect(await ask(bytes)).toMatchObject({ ok: 0, code });
    expect(await ask(message(0, body(PING)))).toEqual({ ok: 1 });
  });

  test.each([3, -1, 48_000_001])("a length of %i is refused at once, and ends the connection", async (length) => {
    const { socket, ask } = open();
    const closed = once(socket, "close");
    expect(await ask(int32(length))).toMatchObject({ ok: 0, code: 17 });
    await closed;
  });
});

describe("the stream of commands", () => {
  function open() {
    const stream = openRequest(cluster.http, "POST", "/v1/stream", { "content-type": "application/bson" });
    const frames = framesOf(stream);
    const next = async () => {
      const { value } = await frames.next();
      return [value.readInt32LE(4), BSON.deserialize(value.subarray(8))];
    };
    return { stream, next };
  }

  test("more commands than may run at once are all answered under their ids", async () => {
    const { stream, next } = open();
    const ids = Array.from({ length: 2000 }, (_, n) => n + 1);
    stream.end(
      Buffer.concat(
        ids.map((id) => sized(int32(id), BSON.serialize({ insert: "c", documents: [{ id }], $db: "frames" }))),
      ),
    );
    const answered = [];
    while (answered.length < ids.length) {
      const [id, reply] = await next();
      expect(reply).toEqual({ n: 1, ok: 1 });
      answered.push(id);
    }
    expect(answered.sort((a, b) => a - b)).toEqual(ids);
  });

  test("a malformed command fails alone, and a malformed frame ends the stream", async () => {
    const { stream, next } = open();
    const ended = once(stream, "end");
    stream.write(Buffer.concat([sized(int32(1), PING.subarray(0, -1)), sized(int32(2), PING), int32(5)]));
    expect([await next(), await next(), await next()]).toMatchObject([
      [1, { code: 22 }],
      [2, { ok: 1 }],
      [0, { code: 17 }],
    ]);
    await ended;
  });
});
