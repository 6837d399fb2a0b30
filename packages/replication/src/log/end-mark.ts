// A log that has lost its end looks like one that was never written further. Its member would then deny entries and
// votes that others count on. So a file beside the segments says how far the log has reached at least.
//
// The mark is written after the part that it vouches for was synced, and is not synced itself. It may therefore be
// behind, or unreadable, but is never ahead.
import { crc32 } from "node:zlib";
import type { Disk } from "../host/disk.ts";
import { ID_BYTES } from "../host/environment.ts";

const MARK_FILE = "end";
const CHECKED_BYTES = ID_BYTES + 18;

export interface EndMark {
  readonly folderId: string;
  /** The segment that was written last, and its length. */
  readonly sequence: number;
  readonly bytes: number;
  readonly lastIndex: number;
}

export function writeEndMark(disk: Disk, mark: EndMark): Promise<void> {
  const bytes = Buffer.alloc(CHECKED_BYTES + 4);
  bytes.write(mark.folderId, "hex");
  for (const [at, value] of [mark.sequence, mark.bytes, mark.lastIndex].entries()) {
    bytes.writeUIntLE(value, ID_BYTES + 6 * at, 6);
  }
  bytes.writeUInt32LE(crc32(bytes.subarray(0, CHECKED_BYTES)), CHECKED_BYTES);
  return disk.jot(MARK_FILE, bytes);
}

export async function readEndMark(disk: Disk): Promise<EndMark | undefined> {
  if (!(await disk.list()).includes(MARK_FILE)) return undefined;
  const file = await disk.read(MARK_FILE, 0, CHECKED_BYTES + 4);
  if (file.length < CHECKED_BYTES + 4) return undefined;
  if (crc32(file.subarray(0, CHECKED_BYTES)) !== file.readUInt32LE(CHECKED_BYTES)) return undefined;
  const [sequence, bytes, lastIndex] = [0, 1, 2].map((at) => file.readUIntLE(ID_BYTES + 6 * at, 6));
  return { folderId: file.toString("hex", 0, ID_BYTES), sequence, bytes, lastIndex };
}
