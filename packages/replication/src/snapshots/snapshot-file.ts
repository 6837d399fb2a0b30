import { crc32 } from "node:zlib";
import type { AppliedPosition } from "@sherd/protocol";
import { decodePosition, type StateMachine } from "../core/state-machine.ts";
import { DamageError, type Disk } from "../host/disk.ts";

/**
 * A snapshot is downloaded in full before it touches the state machine, and removed only after the restore. So a crash
 * at any point leaves either the old state or a file from which to restore again.
 */
export const SNAPSHOT_FILE = "snapshot";
export const PARTIAL_SNAPSHOT_FILE = "snapshot.partial";
const HEADER_BYTES = 8;

/** The file is a row of blocks: the position, the pieces, and an empty one. */
export function encodeBlock(data: Buffer): Buffer[] {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32LE(data.length, 0);
  header.writeUInt32LE(checksum(header, data), 4);
  return data.length > 0 ? [header, data] : [header];
}

function checksum(header: Buffer, data: Buffer): number {
  const ofLength = crc32(header.subarray(0, 4));
  return data.length > 0 ? crc32(data, ofLength) : ofLength;
}

async function* readBlocks(disk: Disk): AsyncGenerator<Buffer, void> {
  const size = await disk.size(SNAPSHOT_FILE);
  for (let offset = 0; ; ) {
    const header = await disk.read(SNAPSHOT_FILE, offset, HEADER_BYTES);
    const length = header.length === HEADER_BYTES ? header.readUInt32LE(0) : size;
    const end = offset + HEADER_BYTES + length;
    const data = end <= size ? await disk.read(SNAPSHOT_FILE, offset + HEADER_BYTES, length) : undefined;
    if (!data || checksum(header, data) !== header.readUInt32LE(4)) {
      throw new DamageError(`${disk.path}/${SNAPSHOT_FILE} is corrupt at byte ${offset}`);
    }
    if (length === 0) return;
    yield data;
    offset = end;
  }
}

/** Restores the downloaded snapshot if it is ahead of `current`, removes it, and gives the resulting position. */
export async function restoreSnapshot(
  disk: Disk,
  machine: StateMachine,
  current: AppliedPosition,
): Promise<AppliedPosition> {
  const blocks = readBlocks(disk);
  const first = await blocks.next();
  const position = first.done ? current : decodePosition(first.value);
  const ahead = position.index > current.index;
  // A restore that ended just before a crash may not have been synced.
  await (ahead ? machine.restore(blocks, position) : machine.sync());
  await disk.remove(SNAPSHOT_FILE);
  return ahead ? position : current;
}

/** Finishes or clears what a crash left of a snapshot. */
export async function recoverSnapshot(disk: Disk, machine: StateMachine): Promise<AppliedPosition> {
  const names = await disk.list();
  if (names.includes(PARTIAL_SNAPSHOT_FILE)) await disk.remove(PARTIAL_SNAPSHOT_FILE);
  return names.includes(SNAPSHOT_FILE) ? restoreSnapshot(disk, machine, machine.position) : machine.position;
}
