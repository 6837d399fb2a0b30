// A damaged log gives a prefix of what was written, or a DamageError. It never gives anything else.
import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { UnknownEntryError } from "../../packages/replication/src/core/log.ts";
import { DamageError } from "../../packages/replication/src/host/disk.ts";
import { SegmentFiles } from "../../packages/replication/src/log/segment-files.ts";
import {
  decodeFrame,
  encodeFrame,
  type Frame,
  segmentName,
} from "../../packages/replication/src/log/segment-format.ts";
import { SimulatedDisk } from "../../packages/replication/src/testing/simulation/simulated-disk.ts";
import { SAMPLES } from "./documents.ts";
import { mutateBytes } from "./mutation.ts";
import type { Random, Target } from "./target.ts";

const FRAME_HEADER_BYTES = 56;
const MARKER = Buffer.from("a marker");
const FRAMES: Frame[] = [0, 2, 4, 6].map((previousIndex) => ({
  term: 3,
  votedFor: previousIndex > 0 ? "0123456789abcdef" : null,
  previousIndex,
  previousTerm: 3,
  reset: false,
  entries: [previousIndex + 1, previousIndex + 2].map((index) => {
    return { index, term: 3, time: 1e15 + index, kind: 0, data: SAMPLES[index].bson };
  }),
}));

function encoded(frames: readonly Frame[]): Buffer {
  const parts: Buffer[] = [];
  for (const frame of frames) encodeFrame(frame, MARKER, 0, parts);
  return Buffer.concat(parts);
}

/** Two segments of two frames, and what replaying them gives. */
async function writeLog(): Promise<{ segments: Buffer[]; frames: Frame[] }> {
  const [disk, ids] = [new SimulatedDisk().open("log", async () => undefined), new SeededRandom(1)];
  const files = new SegmentFiles(disk, () => ids.id(), Number.POSITIVE_INFINITY);
  for (const [at, frame] of FRAMES.entries()) {
    if (at === 2) await files.close();
    await files.write([frame]);
  }
  await files.close();
  const segments = [1, 2].map((sequence) => disk.readSync(segmentName(sequence), 0, 1 << 20));
  return { segments, frames: await recover(segments) };
}

async function recover(segments: readonly Buffer[]): Promise<Frame[]> {
  const disk = new SimulatedDisk().open("log", async () => undefined);
  for (const [at, bytes] of segments.entries()) await (await disk.create(segmentName(at + 1))).append([bytes]);
  const frames: Frame[] = [];
  await new SegmentFiles(disk, () => "", 0).recover((frame) => frames.push(frame) > 0);
  return frames;
}

/** Checksums stop nearly every mutation, so these get right ones and reach the code behind. */
function attemptSealed(random: Random, frames: readonly Buffer[]): boolean {
  const bytes = mutateBytes(random, random.pick(frames), frames);
  if (bytes.length >= FRAME_HEADER_BYTES) {
    if (random.chance(0.8)) bytes.writeUInt32LE(bytes.length - FRAME_HEADER_BYTES, 8);
    bytes.writeUInt32LE(crc32(bytes.subarray(FRAME_HEADER_BYTES)), 12);
    bytes.writeUInt32LE(crc32(bytes.subarray(0, 52)), 52);
  }
  let decoded: ReturnType<typeof decodeFrame>;
  try {
    decoded = decodeFrame(bytes, 0, MARKER);
  } catch (error) {
    if (!(error instanceof UnknownEntryError)) throw error;
  }
  if (decoded === undefined) return false;
  const again = encoded([decoded.frame]);
  assert.equal(again.length, decoded.end);
  assert.deepEqual(decodeFrame(again, 0, MARKER), decoded);
  return true;
}

export async function segmentsTarget(): Promise<Target> {
  const { segments, frames } = await writeLog();
  const singles = FRAMES.map((frame) => encoded([frame]));
  const prefixes = Array.from({ length: frames.length + 1 }, (_, count) => encoded(frames.slice(0, count)));
  const lastFrameAt = segments[1].length - singles[3].length;
  return {
    async attempt(random) {
      if (random.chance(0.3)) return attemptSealed(random, singles);
      const which = random.below(2);
      const damaged = mutateBytes(random, segments[which], segments);
      const found = await recover(segments.with(which, damaged)).catch((error) => {
        if (!(error instanceof DamageError)) throw error;
      });
      if (found === undefined) return false;
      // An older segment that ends early at a frame's edge leaves a gap, which `replay` refuses in a real log.
      if (which === 0 && damaged.length < segments[0].length && damaged.equals(segments[0].subarray(0, damaged.length)))
        return false;
      assert.ok(encoded(found).equals(prefixes[found.length]));
      // While the last frame's header stands, it attests that all before it was synced and so must not be dropped.
      if (damaged.includes(segments[1].subarray(lastFrameAt, lastFrameAt + FRAME_HEADER_BYTES), lastFrameAt))
        assert.ok(found.length >= frames.length - 1);
      return true;
    },
  };
}
