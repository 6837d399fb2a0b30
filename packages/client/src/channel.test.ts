import { once } from "node:events";
import { createServer } from "node:http2";
import { FRAME_HEADER_BYTES, FrameReader, FrameWriter } from "@sherd/transport";
import { deserialize, serialize } from "bson";
import { expect, onTestFinished, test } from "vitest";
import { connect, SherdClient } from "./client.ts";

/** A router that answers every command but one, at which it breaks the link. */
async function routerThatBreaksAt(breakAt) {
  const commands = [];
  const server = createServer().on("stream", (stream) => {
    const [reader, writer] = [new FrameReader(FRAME_HEADER_BYTES, 2 ** 20), new FrameWriter()];
    stream.respond({ ":status": 200 });
    writer.attach(stream);
    stream.on("error", () => undefined);
    stream.on("data", (chunk) => {
      for (reader.push(chunk); reader.next(); ) {
        const { bytes, start, end } = reader;
        if (commands.push(deserialize(bytes.subarray(start + FRAME_HEADER_BYTES, end))) === breakAt)
          return stream.session.destroy();
        const frame = writer.beginFrame(bytes.readInt32LE(start + 4));
        writer.raw(serialize({ ok: 1, n: 1 }));
        writer.endFrame(frame);
      }
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { commands, url: `http://127.0.0.1:${server.address().port}` };
}

test("a session is used again, and a write that is sent twice keeps its number", async () => {
  const { commands, url } = await routerThatBreaksAt(2);
  const client = await connect(url);
  onTestFinished(() => client.close());
  for (const _id of [1, 2, 3]) await client.db("app").collection("things").insertOne({ _id });
  const sent = commands.map(({ lsid, txnNumber }) => [lsid.id.equals(commands[0].lsid.id), txnNumber]);
  expect(sent).toEqual([
    [true, 1],
    [true, 2],
    [true, 2],
    [true, 3],
  ]);
});

test("an authority to trust is refused for an address without TLS", () => {
  expect(() => new SherdClient("http://127.0.0.1:8017", { ca: "PEM" })).toThrow(/has no TLS/);
});
