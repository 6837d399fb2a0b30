import { copyFile, readdir, readFile, truncate } from "node:fs/promises";
import { join } from "node:path";
import { crc32c } from "@sherd/storage";

// LevelDB's log is a row of blocks. A record is a masked checksum, a 16-bit length, a type, and the payload.
const BLOCK_BYTES = 32 * 1024;
const HEADER_BYTES = 7;
const CHECKSUM_MASK = 0xa282ead8;

/** Where the first record that fails its checksum begins, or the length if none does. */
function intactBytes(log: Buffer): number {
  for (let at = 0; at + HEADER_BYTES <= log.length; ) {
    const room = BLOCK_BYTES - (at % BLOCK_BYTES);
    if (room < HEADER_BYTES) {
      at += room;
      continue;
    }
    const end = at + HEADER_BYTES + log.readUInt16LE(at + 4);
    if (end > Math.min(log.length, at + room)) return at;
    const checksum = crc32c(log, at + 6, end);
    if ((((checksum >>> 15) | (checksum << 17)) + CHECKSUM_MASK) >>> 0 !== log.readUInt32LE(at)) return at;
    at = end;
  }
  return log.length;
}

/**
 * Cuts LevelDB's newest log at its first flaw, as a power loss can leave one, and gives the path of a copy made before.
 * That takes the store back to an earlier position. The replicated log replays the rest, or is found not to reach.
 */
export async function salvageStore(folder: string): Promise<string | undefined> {
  const logs = (await readdir(folder)).filter((name) => /^\d+\.log$/.test(name));
  const newest = logs.sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10)).at(-1);
  if (newest === undefined) return undefined;
  const path = join(folder, newest);
  const log = await readFile(path);
  const intact = intactBytes(log);
  if (intact === log.length) return undefined;
  await copyFile(path, `${path}.torn`);
  await truncate(path, intact);
  return `${path}.torn`;
}
