import type { Random } from "./target.ts";

const EDGE_BYTES = [0, 1, 2, 3, 4, 5, 8, 11, 15, 16, 19, 0x24, 0x7f, 0x80, 0xc0, 0xd4, 0xdd, 0xdf, 0xed, 0xff];
const EDGE_INTEGERS = [0, 1, 4, 5, -1, -5, 255, 65_536, 2 ** 24, 48_000_001, 2 ** 31 - 1, -(2 ** 31)];

export function int32(...values: number[]): Buffer {
  return Buffer.from(Int32Array.from(values).buffer);
}

/** The parts behind their length, which counts itself. */
export function sized(...parts: Uint8Array[]): Buffer {
  return Buffer.concat([int32(parts.reduce((sum, { length }) => sum + length, 4)), ...parts]);
}

function mutateOnce(random: Random, bytes: Buffer, donors: readonly Buffer[]): Buffer {
  const at = random.below(bytes.length);
  const splice = (removed: number, added: Uint8Array): Buffer =>
    Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  const kind = random.below(12);
  if (kind < 3) bytes[at] ^= 1 << random.below(8);
  else if (kind < 5) bytes[at] = random.pick(EDGE_BYTES);
  else if (kind < 7) bytes[at] += random.below(9) - 4;
  else if (kind === 7) int32(random.pick(EDGE_INTEGERS)).copy(bytes, at);
  else if (kind === 8) return splice(random.chance(0.2) ? bytes.length : 1 + random.below(8), Buffer.alloc(0));
  else {
    const donor = random.pick(donors);
    const start = random.below(donor.length);
    const piece = donor.subarray(start, start + 1 + random.below(24));
    return splice(kind === 9 ? 0 : piece.length, piece);
  }
  return bytes;
}

/** A copy with a few flipped, replaced, dropped or borrowed bytes. */
export function mutateBytes(random: Random, original: Buffer, donors: readonly Buffer[]): Buffer {
  let bytes: Buffer = Buffer.from(original);
  do bytes = mutateOnce(random, bytes, donors);
  while (random.chance(0.4));
  return bytes;
}

/** As `mutateBytes` on one of the samples, mostly with the leading length set right, which lets a parser get further. */
export function mutateSized(random: Random, samples: readonly Buffer[]): Buffer {
  const bytes = mutateBytes(random, random.pick(samples), samples);
  if (bytes.length >= 4 && random.chance(0.9)) bytes.writeInt32LE(bytes.length);
  return bytes;
}

/** The bytes as a network might deliver them. */
export function cutUp(random: Random, bytes: Buffer): Buffer[] {
  const chunks: Buffer[] = [];
  const longest = random.pick([7, 60, 2000]);
  for (let at = 0; at < bytes.length; at += chunks[chunks.length - 1].length)
    chunks.push(bytes.subarray(at, at + 1 + random.below(longest)));
  return chunks;
}
