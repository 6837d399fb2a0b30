// MD5 as in RFC 1321. Most hashed keys fit one block, for which a call into OpenSSL costs several times the work:
// 1.5 µs against 0.4, which is 5% of a router's time for `read` on a hashed key.
import { hash } from "node:crypto";
import { readInt64, writeInt32 } from "./bytes.ts";

/** A block also holds a closing byte and the length. */
const MAX_BLOCK_INPUT_BYTES = 55;
const SINES = Int32Array.from({ length: 64 }, (_, i) => Math.floor(Math.abs(Math.sin(i + 1)) * 2 ** 32));
const SHIFTS = Uint8Array.of(7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21);
const START = Int32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476);

const BLOCK = new Int32Array(16);
const digest = new Uint8Array(8);

/** The first eight bytes of the digest of the first `length` bytes, as a little-endian int64. */
export function md5Prefix(bytes: Buffer, length: number): bigint {
  if (length > MAX_BLOCK_INPUT_BYTES) return readInt64(hash("md5", bytes.subarray(0, length), "buffer"), 0);
  // As locals, the arrays are checked once and not at each step.
  const words = BLOCK;
  const sines = SINES;
  const shifts = SHIFTS;
  for (let i = 0; i < 16; i++) words[i] = 0;
  for (let at = 0; at <= length; at++) words[at >> 2] |= (at < length ? bytes[at] : 0x80) << (8 * (at & 3));
  words[14] = 8 * length;
  let a = START[0];
  let b = START[1];
  let c = START[2];
  let d = START[3];
  for (let i = 0; i < 64; i++) {
    let mixed: number;
    if (i < 16) mixed = (((b & c) | (~b & d)) + words[i]) | 0;
    else if (i < 32) mixed = (((d & b) | (~d & c)) + words[(5 * i + 1) & 15]) | 0;
    else if (i < 48) mixed = ((b ^ c ^ d) + words[(3 * i + 5) & 15]) | 0;
    else mixed = ((c ^ (b | ~d)) + words[(7 * i) & 15]) | 0;
    const sum = (a + mixed + sines[i]) | 0;
    const shift = shifts[((i >> 4) << 2) | (i & 3)];
    a = d;
    d = c;
    c = b;
    b = (b + ((sum << shift) | (sum >>> (32 - shift)))) | 0;
  }
  writeInt32(digest, 0, (a + START[0]) | 0);
  writeInt32(digest, 4, (b + START[1]) | 0);
  return readInt64(digest, 0);
}
