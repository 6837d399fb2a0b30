// The wire protocol, spoken by hand.
import { on } from "node:events";
import net from "node:net";
import { FrameReader } from "@sherd/transport";
import { BSON } from "mongodb";
import { onTestFinished } from "vitest";

const REPLY_HEADER_BYTES = 21;

async function* repliesOf(chunks) {
  const reader = new FrameReader(REPLY_HEADER_BYTES, 2 ** 26);
  for await (const [chunk] of chunks) {
    for (reader.push(chunk); reader.next(); )
      yield BSON.deserialize(reader.bytes.subarray(reader.start + REPLY_HEADER_BYTES, reader.end));
  }
}

/** A socket for one test. `ask` gives the next reply, or undefined if the connection ends first. */
export function openWire(uri) {
  const socket = net.connect(Number(new URL(uri).port), "127.0.0.1").on("error", () => socket.destroy());
  onTestFinished(() => socket.destroy());
  const replies = repliesOf(on(socket, "data", { close: ["close"] }));
  const ask = async (bytes) => {
    socket.write(bytes);
    return (await replies.next()).value;
  };
  return { socket, replies, ask };
}
