// Wire messages, and the frames of client streams and of links between nodes.
import assert from "node:assert/strict";
import { Code, Doc } from "@sherd/document";
import { crc32c } from "@sherd/storage";
import { FRAME_HEADER_BYTES, FrameReader, FrameWriter } from "@sherd/transport";
import { compress, expand, expandedLength } from "../../packages/frontend/src/wire/compression.ts";
import { readCommand, readEnvelope, WIRE_HEADER_BYTES } from "../../packages/frontend/src/wire/wire-message.ts";
import { MessageCodec } from "../../packages/transport/src/link-messages.ts";
import { COMMANDS } from "./commands.ts";
import { checkDocument, SAMPLES } from "./documents.ts";
import { cutUp, int32, mutateBytes, mutateSized, sized } from "./mutation.ts";
import { type Target, unlessRefused } from "./target.ts";

const MAX_FRAME_BYTES = 4096;

export function wireMessage(command: Doc): Buffer {
  return sized(int32(7, 0, 2013, 0), Buffer.of(0), command.bson);
}

function withChecksum(command: Doc): Buffer {
  const message = sized(int32(7, 0, 2013, 1), Buffer.of(0), command.bson, int32(0));
  message.writeUInt32LE(crc32c(message, 0, message.length - 4) >>> 0, message.length - 4);
  return message;
}

function withSequence(documents: Doc[]): Buffer {
  const sequence = sized(Buffer.from("documents\0"), ...documents.map(({ bson }) => bson));
  return Buffer.concat([wireMessage(Doc.of({ insert: "raw", $db: "fuzz" })), Buffer.of(1), sequence]);
}

export function wireSamples(): Buffer[] {
  const handshake = (query: Doc) => sized(int32(1, 0, 2004, 0), Buffer.from("admin.$cmd\0"), int32(0, -1), query.bson);
  return [
    ...COMMANDS.map(wireMessage),
    ...COMMANDS.slice(0, 4).map(withChecksum),
    ...SAMPLES.slice(0, 40).map((sample, at) => sized(withSequence([sample, SAMPLES[at + 40]]).subarray(4))),
    ...[Doc.of({ isMaster: 1 }), Doc.of({ $query: Doc.of({ hello: 1 }) })].map(handshake),
  ];
}

export function wireTarget(): Target {
  const samples = wireSamples();
  return {
    attempt(random) {
      const message = mutateSized(random, samples);
      if (message.length < WIRE_HEADER_BYTES) return false;
      const alone = unlessRefused(() => readCommand(message, 0, message.length));
      // A message shares its buffer with its neighbours, which must not show through.
      const bytes = Buffer.concat([samples[0], message, random.pick(samples)]);
      const [start, end] = [samples[0].length, samples[0].length + message.length];
      assert.deepEqual(readEnvelope(bytes, start, end), readEnvelope(message, 0, message.length));
      assert.deepEqual(unlessRefused(() => readCommand(bytes, start, end))?.bson, alone?.bson);
      if (alone !== undefined) checkDocument(alone);
      return alone !== undefined;
    },
  };
}

/** A compressed message gives a message of the length that it states, or is refused. */
export async function compressedTarget(): Promise<Target> {
  const samples = await Promise.all(wireSamples().map(compress));
  return {
    async attempt(random) {
      const message = mutateSized(random, samples);
      const length = unlessRefused(() => expandedLength(message, MAX_FRAME_BYTES));
      if (length === undefined) return false;
      const inner = await expand(message, length).catch((error) => assert.equal(error.code, Code.ProtocolError));
      if (inner) assert.equal(inner.length, length);
      return Boolean(inner);
    },
  };
}

/** Gives `take` each frame. It fails as the reader does. */
function readFrames(chunks: readonly Buffer[], take: (reader: FrameReader) => void): true {
  const reader = new FrameReader(FRAME_HEADER_BYTES, MAX_FRAME_BYTES);
  for (const chunk of chunks) for (reader.push(chunk); reader.next(); ) take(reader);
  return true;
}

/** However the bytes are cut, the reader finds the frames that a plain walk over them does. */
export function framesTarget(): Target {
  const frames = SAMPLES.map(({ bson }, id) => sized(int32(id), bson));
  const samples = frames.map((_, at) => Buffer.concat(frames.slice(at, at + (at % 50 === 0 ? 30 : 3))));
  return {
    attempt(random) {
      const bytes = mutateBytes(random, random.pick(samples), samples);
      let at = 0;
      const accepted = unlessRefused(() =>
        readFrames(cutUp(random, bytes), (reader) => {
          const expected = bytes.subarray(at, at + bytes.readInt32LE(at));
          assert.ok(expected.equals(reader.bytes.subarray(reader.start, reader.end)));
          at += expected.length;
        }),
      );
      const next = at + 4 <= bytes.length ? bytes.readInt32LE(at) : FRAME_HEADER_BYTES;
      assert.equal(accepted === true, next >= FRAME_HEADER_BYTES && next <= MAX_FRAME_BYTES);
      assert.ok(!accepted || at + next > bytes.length);
      return accepted === true;
    },
  };
}

function checkCarried(value: unknown, seen: Set<unknown>): void {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || seen.has(value)) return;
  seen.add(value);
  if (value instanceof Doc) checkDocument(value);
  else for (const part of Object.values(value)) checkCarried(part, seen);
}

/** A link ends at any error of its codec, so any will do. What it lets through holds only valid documents. */
export function linksTarget(): Target {
  const samples = SAMPLES.slice(0, 100).map((document, id) => {
    const [codec, writer] = [new MessageCodec(), new FrameWriter(256)];
    const request = { statements: [document, { ranges: [document.bson], multi: true }], txnNumber: 5n, nowMs: 1.5e12 };
    for (const message of [
      ["write", 1000, request],
      ["write", 5, request],
      [11000, "é", document],
    ])
      codec.write(writer, id, message);
    return writer.take();
  });
  return {
    attempt(random) {
      const [codec, messages] = [new MessageCodec(), [] as unknown[]];
      const bytes = mutateBytes(random, random.pick(samples), samples);
      let accepted = true;
      try {
        readFrames([bytes], (reader) => messages.push(codec.read(reader)));
      } catch {
        accepted = false;
      }
      checkCarried(messages, new Set());
      return accepted;
    },
  };
}
