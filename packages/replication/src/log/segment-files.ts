import type { ClusterTime, LogEntry } from "@sherd/protocol";
import { type AppendFile, DamageError, type Disk } from "../host/disk.ts";
import { readEndMark } from "./end-mark.ts";
import { findRun } from "./log-outline.ts";
import {
  decodeFrame,
  decodeSegmentHeader,
  encodeFrame,
  encodeSegmentHeader,
  type Frame,
  SEGMENT_HEADER_BYTES,
  segmentName,
  segmentSequence,
  wasSynced,
} from "./segment-format.ts";

const UNFINISHED_SEGMENT = "segment.partial";
/** A trimmed segment. The next is written over it, which spares the padding and the search for free blocks. */
const SPARE_SEGMENT = "segment.spare";
/** Entries are found by way of the first frame of a stretch about this long, which keeps the index small. */
const EXTENT_BYTES = 256 * 1024;

interface Segment {
  readonly sequence: number;
  readonly marker: Buffer;
  bytes: number;
  /** The highest index ever written here. Removing the segment loses nothing after it. */
  highestIndex: number;
  /** That of the last entry written here. */
  lastTime: ClusterTime;
}

/** Adjacent frames of one segment, each continuing the one before. */
interface Extent {
  readonly firstIndex: number;
  lastIndex: number;
  readonly segment: Segment;
  readonly offset: number;
  end: number;
}

/** The files of a log: a numbered row of segments, of which only the last is written to. One change at a time. */
export class SegmentFiles {
  folderId: string;
  readonly #disk: Disk;
  readonly #randomId: () => string;
  readonly #segmentBytes: number;
  readonly #segments: Segment[] = [];
  readonly #scratch = Buffer.allocUnsafe(32 * 1024);
  #extents: Extent[] = [];
  #file: AppendFile | undefined;
  #spare: "none" | "ready" | "busy" = "none";
  /** The segment whose bytes the spare holds. */
  #spareSequence = 0;
  /** Nothing of the segments up to this one may stay on the disk. */
  #condemnedSequence = 0;

  constructor(disk: Disk, randomId: () => string, segmentBytes: number) {
    this.#disk = disk;
    this.#randomId = randomId;
    this.#segmentBytes = segmentBytes;
    this.folderId = randomId();
  }

  /** Replays every frame but a torn last write, and throws DamageError for any other flaw. It changes no file. */
  async recover(replay: (frame: Frame) => boolean): Promise<void> {
    const disk = this.#disk;
    const sequences = (await disk.list()).flatMap((name) => segmentSequence(name) ?? []).sort((a, b) => a - b);
    for (const [position, sequence] of sequences.entries()) {
      const name = segmentName(sequence);
      const path = `${disk.path}/${name}`;
      if (sequence !== sequences[0] + position) throw new DamageError(`the log segment before ${path} is missing`);
      const bytes = await disk.read(name, 0, await disk.size(name));
      const { folderId, marker } = decodeSegmentHeader(bytes, path);
      if (position > 0 && folderId !== this.folderId) throw new DamageError(`${path} is from another member's log`);
      this.folderId = folderId;
      const segment: Segment = { sequence, marker, bytes: SEGMENT_HEADER_BYTES, highestIndex: 0, lastTime: 0 };
      this.#segments.push(segment);
      for (let next = decodeFrame(bytes, segment.bytes, marker); next; next = decodeFrame(bytes, next.end, marker)) {
        if (!replay(next.frame)) throw new DamageError(`entries are missing before byte ${segment.bytes} of ${path}`);
        this.#record(segment, next.frame, next.end - segment.bytes);
      }
      const isLast = position === sequences.length - 1;
      const flawed = segment.bytes < bytes.length && (!isLast || wasSynced(bytes, segment.bytes, marker));
      if (flawed || segment.bytes === SEGMENT_HEADER_BYTES) {
        throw new DamageError(`${path} is corrupt at byte ${segment.bytes}`);
      }
    }
    await this.#checkEnd();
  }

  /** Cuts off a torn last write, and makes durable what `recover` has found. Call it before the first write. */
  async cutTornEnd(): Promise<void> {
    const { sequence, bytes } = this.end;
    if (sequence > 0) await this.#disk.truncate(segmentName(sequence), bytes);
  }

  /** The last segment and its length; zeros if there is none. */
  get end(): { readonly sequence: number; readonly bytes: number } {
    const last = this.#segments.at(-1);
    return { sequence: last?.sequence ?? 0, bytes: last?.bytes ?? 0 };
  }

  /** Makes the frames durable with one sync. */
  async write(frames: readonly Frame[], mayBlock = false): Promise<void> {
    let segment = this.#segments[this.#segments.length - 1];
    if (!this.#file || segment.bytes >= this.#segmentBytes || this.isLastCondemned)
      segment = await this.#startSegment(frames[0]);
    const buffers: Buffer[] = [];
    const sizes = frames.map((frame, position) =>
      encodeFrame(frame, segment.marker, segment.bytes, buffers, position === 0 ? this.#scratch : undefined),
    );
    await this.#file?.append(buffers, mayBlock);
    for (const [position, frame] of frames.entries()) this.#record(segment, frame, sizes[position]);
  }

  /** Some entries from `from` on, at least one, which must have been written. */
  read(from: number): LogEntry[] {
    const { segment, offset, end, lastIndex } = this.#extents[findRun(this.#extents, from)];
    const name = segmentName(segment.sequence);
    const bytes = this.#disk.readSync(name, offset, end - offset);
    const entries: LogEntry[] = [];
    for (let at = 0; at < end - offset; ) {
      const decoded = decodeFrame(bytes, at, segment.marker);
      if (!decoded) throw new DamageError(`${this.#disk.path}/${name} is corrupt at byte ${offset + at}`);
      for (const entry of decoded.frame.entries) {
        if (entry.index >= from && entry.index <= lastIndex) entries.push(entry);
      }
      at = decoded.end;
    }
    return entries;
  }

  /** The highest index in the oldest segment, unless that is the one being written. */
  get oldestSegmentEnd(): number | undefined {
    return this.#segments.length > 1 ? this.#segments[0].highestIndex : undefined;
  }

  get oldestSegmentTime(): ClusterTime {
    return this.#segments[0].lastTime;
  }

  get bytes(): number {
    return this.#segments.reduce((sum, segment) => sum + segment.bytes, 0);
  }

  /** Has the next write begin a new segment, and marks all before it for removal. */
  condemn(): void {
    // A segment that is being started may lie on the spare's old bytes.
    this.#condemnedSequence = this.end.sequence + (this.#file && this.#spare !== "busy" ? 0 : 1);
  }

  get isLastCondemned(): boolean {
    return this.end.sequence <= this.#condemnedSequence;
  }

  get hasCondemned(): boolean {
    return this.#segments[0].sequence <= this.#condemnedSequence;
  }

  /** Removes the spare, or one that an earlier run has left, unless a later segment has become it. */
  async removeCondemnedSpare(): Promise<void> {
    if (this.#spare === "busy" || this.#spareSequence > this.#condemnedSequence) return;
    this.#spare = "busy";
    if ((await this.#disk.list()).includes(SPARE_SEGMENT)) await this.#disk.remove(SPARE_SEGMENT);
    this.#spare = "none";
  }

  /** May overlap with `write`. */
  async removeOldestSegment(): Promise<void> {
    const [oldest] = this.#segments.splice(0, 1);
    this.#extents = this.#extents.filter((extent) => extent.segment !== oldest);
    const name = segmentName(oldest.sequence);
    if (this.#spare !== "none" || oldest.sequence <= this.#condemnedSequence) return this.#disk.remove(name);
    this.#spare = "busy";
    this.#spareSequence = oldest.sequence;
    await this.#disk.rename(name, SPARE_SEGMENT);
    this.#spare = "ready";
  }

  async close(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.close();
  }

  async #checkEnd(): Promise<void> {
    const mark = await readEndMark(this.#disk);
    const { sequence, bytes } = this.end;
    if (!mark || (sequence > 0 && mark.folderId !== this.folderId)) return;
    const path = `${this.#disk.path}/${segmentName(mark.sequence)}`;
    if (sequence < mark.sequence) throw new DamageError(`the log segment ${path} is missing`);
    if (sequence === mark.sequence && bytes < mark.bytes) {
      throw new DamageError(`${path} is corrupt or cut short at byte ${bytes}; it had ${mark.bytes}`);
    }
  }

  /** A segment gets its name only with its header and an empty frame in it, so it can always stand first. */
  async #startSegment(next: Frame): Promise<Segment> {
    // Only the last segment may end in padding, and closing cuts that off.
    await this.close();
    const sequence = (this.#segments.at(-1)?.sequence ?? 0) + 1;
    const marker = Buffer.from(this.#randomId(), "hex");
    const segment: Segment = { sequence, marker, bytes: SEGMENT_HEADER_BYTES, highestIndex: 0, lastTime: 0 };
    const opening = { ...next, entries: [] };
    const buffers = [encodeSegmentHeader({ folderId: this.folderId, marker })];
    const size = encodeFrame(opening, marker, 0, buffers);
    const name =
      this.#spare === "ready" && this.#spareSequence > this.#condemnedSequence ? SPARE_SEGMENT : UNFINISHED_SEGMENT;
    if (name === SPARE_SEGMENT) this.#spare = "busy";
    this.#file = await (name === SPARE_SEGMENT
      ? this.#disk.overwrite(name)
      : this.#disk.create(name, { isPadded: true }));
    await this.#file.append(buffers);
    await this.#disk.rename(name, segmentName(sequence));
    if (name === SPARE_SEGMENT) this.#spare = "none";
    this.#segments.push(segment);
    this.#record(segment, opening, size);
    return segment;
  }

  #record(segment: Segment, { previousIndex, entries, reset }: Frame, size: number): void {
    const offset = segment.bytes;
    const lastIndex = previousIndex + entries.length;
    segment.bytes += size;
    segment.highestIndex = Math.max(segment.highestIndex, lastIndex);
    segment.lastTime = entries.at(-1)?.time ?? segment.lastTime;
    const extents = this.#extents;
    const latest = extents.at(-1);
    const continues = !reset && latest?.segment === segment && latest.end === offset;
    if (continues && latest.lastIndex === previousIndex && offset - latest.offset < EXTENT_BYTES) {
      latest.lastIndex = lastIndex;
      latest.end = segment.bytes;
      return;
    }
    extents.length = reset ? 0 : findRun(extents, previousIndex) + 1;
    const kept = extents.at(-1);
    if (kept) kept.lastIndex = previousIndex;
    extents.push({ firstIndex: previousIndex + 1, lastIndex, segment, offset, end: segment.bytes });
  }
}
