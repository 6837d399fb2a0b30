import { crc32 } from "node:zlib";
import type { LogEntry } from "@sherd/protocol";
import { checkKind } from "../core/log.ts";
import { DamageError } from "../host/disk.ts";
import { ID_BYTES } from "../host/environment.ts";

// docs/internals/disk-format.md describes these bytes.
const MAGIC = Buffer.from("SHERDLOG", "latin1");
const FORMAT_VERSION = 1;
export const SEGMENT_HEADER_BYTES = 32;
const FRAME_HEADER_BYTES = 56;
const ENTRY_HEADER_BYTES = 19;
const RESET_FLAG = 1;
const VOTED_FLAG = 2;
/** Larger data goes to the disk from where it lies. */
const MAX_COPIED_BYTES = 16 * 1024;

export interface SegmentHeader {
  readonly folderId: string;
  /** Random, and the start of every frame, so that no stored document can pass for a frame. */
  readonly marker: Buffer;
}

/** A frame says: the log ends at `previousIndex`, these entries follow, and this is the term and the vote. */
export interface Frame {
  readonly term: number;
  readonly votedFor: string | null;
  readonly previousIndex: number;
  readonly previousTerm: number;
  /** The entries up to `previousIndex` are dropped too: a snapshot stands for them. */
  readonly reset: boolean;
  readonly entries: readonly LogEntry[];
}

export function segmentName(sequence: number): string {
  return `${String(sequence).padStart(12, "0")}.log`;
}

export function segmentSequence(name: string): number | undefined {
  return /^\d{12}\.log$/.test(name) ? Number.parseInt(name, 10) : undefined;
}

export function encodeSegmentHeader({ folderId, marker }: SegmentHeader): Buffer {
  const bytes = Buffer.alloc(SEGMENT_HEADER_BYTES);
  MAGIC.copy(bytes);
  bytes.writeUInt32LE(FORMAT_VERSION, 8);
  bytes.write(folderId, 12, ID_BYTES, "hex");
  marker.copy(bytes, 20);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, 28)), 28);
  return bytes;
}

export function markerOf(segment: Buffer): Buffer {
  return Buffer.from(segment.subarray(20, 28));
}

export function decodeSegmentHeader(bytes: Buffer, path: string): SegmentHeader {
  const intact = bytes.length >= SEGMENT_HEADER_BYTES && crc32(bytes.subarray(0, 28)) === bytes.readUInt32LE(28);
  if (!intact || !MAGIC.equals(bytes.subarray(0, 8))) throw new DamageError(`the header of ${path} is corrupt`);
  const version = bytes.readUInt32LE(8);
  if (version !== FORMAT_VERSION) {
    throw new Error(`${path} has log format ${version} and this release reads ${FORMAT_VERSION}; use a newer release`);
  }
  return { folderId: bytes.toString("hex", 12, 20), marker: markerOf(bytes) };
}

/**
 * Adds a frame's bytes to `output` and gives their count. `syncedBytes` of the file are durable before this write.
 * `scratch` is memory for the bytes, used if they fit.
 */
export function encodeFrame(
  frame: Frame,
  marker: Buffer,
  syncedBytes: number,
  output: Buffer[],
  scratch?: Buffer,
): number {
  let copiedBytes = FRAME_HEADER_BYTES;
  let bodyBytes = 0;
  for (const { data } of frame.entries) {
    copiedBytes += ENTRY_HEADER_BYTES + (data.length > MAX_COPIED_BYTES ? 0 : data.length);
    bodyBytes += ENTRY_HEADER_BYTES + data.length;
  }
  const bytes = scratch !== undefined && copiedBytes <= scratch.length ? scratch : Buffer.allocUnsafe(copiedBytes);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let checksum = 0;
  let emitted = 0;
  let at = FRAME_HEADER_BYTES;
  const emit = (): void => {
    if (at > emitted) output.push(bytes.subarray(emitted, at));
    const from = Math.max(emitted, FRAME_HEADER_BYTES);
    if (at > from) checksum = crc32(bytes.subarray(from, at), checksum);
    emitted = at;
  };
  for (const { term, time, kind, data } of frame.entries) {
    view.setUint32(at, data.length, true);
    bytes.writeUIntLE(term, at + 4, 6);
    view.setFloat64(at + 10, time, true);
    bytes[at + 18] = kind;
    at += ENTRY_HEADER_BYTES;
    if (data.length > MAX_COPIED_BYTES) {
      emit();
      output.push(data);
      checksum = crc32(data, checksum);
    } else {
      bytes.set(data, at);
      at += data.length;
    }
  }
  emit();
  bytes.set(marker, 0);
  view.setUint32(8, bodyBytes, true);
  view.setUint32(12, checksum, true);
  view.setUint32(16, syncedBytes, true);
  bytes.writeUIntLE(frame.term, 20, 6);
  bytes.writeUIntLE(frame.previousIndex, 26, 6);
  bytes.writeUIntLE(frame.previousTerm, 32, 6);
  bytes.fill(0, 38, 52);
  if (frame.votedFor !== null) bytes.write(frame.votedFor, 38, ID_BYTES, "hex");
  bytes[46] = (frame.reset ? RESET_FLAG : 0) | (frame.votedFor === null ? 0 : VOTED_FLAG);
  view.setUint32(52, crc32(bytes.subarray(0, 52)), true);
  return FRAME_HEADER_BYTES + bodyBytes;
}

function hasFrameHeader(bytes: Buffer, offset: number): boolean {
  if (offset + FRAME_HEADER_BYTES > bytes.length) return false;
  return crc32(bytes.subarray(offset, offset + 52)) === bytes.readUInt32LE(offset + 52);
}

/** The frame at `offset` and where it ends, or undefined if it is cut short or fails a checksum. */
export function decodeFrame(bytes: Buffer, offset: number, marker: Buffer): { frame: Frame; end: number } | undefined {
  if (!hasFrameHeader(bytes, offset) || marker.compare(bytes, offset, offset + ID_BYTES) !== 0) return undefined;
  let at = offset + FRAME_HEADER_BYTES;
  const end = at + bytes.readUInt32LE(offset + 8);
  if (end > bytes.length) return undefined;
  if ((end > at ? crc32(bytes.subarray(at, end)) : 0) !== bytes.readUInt32LE(offset + 12)) return undefined;
  const previousIndex = bytes.readUIntLE(offset + 26, 6);
  const entries: LogEntry[] = [];
  while (at < end) {
    const dataStart = at + ENTRY_HEADER_BYTES;
    if (dataStart > end) return undefined;
    const dataEnd = dataStart + bytes.readUInt32LE(at);
    if (dataEnd > end) return undefined;
    const index = previousIndex + entries.length + 1;
    entries.push({
      index,
      term: bytes.readUIntLE(at + 4, 6),
      time: bytes.readDoubleLE(at + 10),
      kind: checkKind(bytes[at + 18], index),
      data: bytes.subarray(dataStart, dataEnd),
    });
    at = dataEnd;
  }
  const flags = bytes[offset + 46];
  const frame: Frame = {
    term: bytes.readUIntLE(offset + 20, 6),
    votedFor: flags & VOTED_FLAG ? bytes.toString("hex", offset + 38, offset + 46) : null,
    previousIndex,
    previousTerm: bytes.readUIntLE(offset + 32, 6),
    reset: (flags & RESET_FLAG) !== 0,
    entries,
  };
  return { frame, end };
}

/** Whether a later frame attests that the bytes at `offset` had been synced. If so, a bad frame there is not torn. */
export function wasSynced(bytes: Buffer, offset: number, marker: Buffer): boolean {
  for (let at = bytes.indexOf(marker, offset + 1); at >= 0; at = bytes.indexOf(marker, at + 1)) {
    if (hasFrameHeader(bytes, at) && bytes.readUInt32LE(at + 16) > offset) return true;
  }
  return false;
}
