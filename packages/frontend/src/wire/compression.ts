// OP_COMPRESSED wraps another message. After the header come the inner opcode, the inner body's length, the
// compressor's number, and the compressed body.

import { promisify } from "node:util";
import { constants, deflate, deflateSync, inflate, inflateSync } from "node:zlib";
import { readInt32, writeInt32 } from "@sherd/document";
import { malformed, WIRE_HEADER_BYTES } from "./wire-message.ts";

const OP_COMPRESSED = 2012;
const OPCODE_AT = 12;
const [LENGTH_AT, COMPRESSOR_AT, BODY_AT] = [WIRE_HEADER_BYTES + 4, WIRE_HEADER_BYTES + 8, WIRE_HEADER_BYTES + 9];
const [NONE, ZLIB] = [0, 2];
/** A larger body is worked on by another thread, so that other clients do not wait for it. */
const INLINE_BYTES = 32 * 1024;
const FASTEST = { level: constants.Z_BEST_SPEED };

export function isCompressed(bytes: Buffer, start: number): boolean {
  return readInt32(bytes, start + OPCODE_AT) === OP_COMPRESSED;
}

/** The length that a compressed message says its inner message has. */
export function expandedLength(message: Buffer, maxBytes: number): number {
  const length = message.length > BODY_AT ? WIRE_HEADER_BYTES + readInt32(message, LENGTH_AT) : 0;
  if (length > WIRE_HEADER_BYTES && length <= maxBytes) return length;
  throw malformed(`a compressed message holds up to ${maxBytes} bytes`);
}

/** A message with the ids of `model`. */
function withHeader(model: Buffer, opcode: number, parts: Buffer[]): Buffer {
  const message = Buffer.concat([model.subarray(0, WIRE_HEADER_BYTES), ...parts]);
  writeInt32(message, 0, message.length);
  writeInt32(message, OPCODE_AT, opcode);
  return message;
}

/** The inner message. No more than `length` bytes are ever made. */
export async function expand(message: Buffer, length: number): Promise<Buffer> {
  const [compressor, packed] = [message[COMPRESSOR_AT], message.subarray(BODY_AT)];
  if (compressor !== NONE && compressor !== ZLIB)
    throw malformed(`Sherd has zlib, but not the compressor ${compressor}`);
  const options = { maxOutputLength: length - WIRE_HEADER_BYTES };
  let body = packed;
  try {
    if (compressor === ZLIB)
      body =
        Math.max(length, packed.length) <= INLINE_BYTES
          ? inflateSync(packed, options)
          : await promisify(inflate)(packed, options);
  } catch (error) {
    throw malformed(`it does not decompress (${(error as Error).message})`);
  }
  if (body.length !== options.maxOutputLength) throw malformed("it decompresses to another length than it says");
  return withHeader(message, readInt32(message, WIRE_HEADER_BYTES), [body]);
}

export async function compress(message: Buffer): Promise<Buffer> {
  const body = message.subarray(WIRE_HEADER_BYTES);
  const fields = Buffer.alloc(BODY_AT - WIRE_HEADER_BYTES, ZLIB);
  writeInt32(fields, 0, readInt32(message, OPCODE_AT));
  writeInt32(fields, 4, body.length);
  const packed = body.length <= INLINE_BYTES ? deflateSync(body, FASTEST) : await promisify(deflate)(body, FASTEST);
  return withHeader(message, OP_COMPRESSED, [fields, packed]);
}
