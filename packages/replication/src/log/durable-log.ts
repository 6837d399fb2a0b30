import { clusterTimeAt, type LogEntry } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { entryBytes, type Log } from "../core/log.ts";
import type { Disk } from "../host/disk.ts";
import { type EndMark, writeEndMark } from "./end-mark.ts";
import { LogOutline } from "./log-outline.ts";
import { SegmentFiles } from "./segment-files.ts";
import type { Frame } from "./segment-format.ts";

interface HistoryLimits {
  readonly ageMs: number;
  readonly bytes: number;
}

export interface LogLimits {
  readonly segmentBytes: number;
  /** How much log is kept for members that are behind. One that needs more gets a snapshot. */
  readonly retainedBytes: number;
  /** What no member needs is kept too, as the history of the data, until it is this old or the log this large. */
  readonly history?: HistoryLimits;
  /** How much of the newest log stays in memory for members that are behind. */
  readonly cachedBytes: number;
}

export const DEFAULT_LOG_LIMITS: LogLimits = {
  segmentBytes: 16 * 1024 * 1024,
  retainedBytes: 1024 * 1024 * 1024,
  cachedBytes: 32 * 1024 * 1024,
};

const FRAME_BYTES = 512 * 1024;

/** The log with its newest entries in memory. `sync` writes all changes since the last one with a single fsync. */
export class DurableLog implements Log {
  term = 0;
  votedFor: string | null = null;
  readonly #disk: Disk;
  readonly #files: SegmentFiles;
  readonly #limits: LogLimits;
  readonly #outline = new LogOutline();
  /** The end of the log, with at least every entry that is not yet durable. */
  #cache: LogEntry[] = [];
  #cachedBytes = 0;
  #durableIndex = 0;
  /** The entries up to here are on disk or in the write under way. */
  #writtenIndex = 0;
  #resetPending = false;
  #changed = false;
  #sealWanted = false;
  #sealed = true;
  /** Where the last change ends, until `markEnd` has taken it. */
  #unmarkedEnd: EndMark | undefined;
  #marking = false;
  #writing: (() => void)[] | undefined;
  #waiting: (() => void)[] = [];

  private constructor(disk: Disk, randomId: () => string, limits: LogLimits) {
    this.#disk = disk;
    this.#files = new SegmentFiles(disk, randomId, limits.segmentBytes);
    this.#limits = limits;
  }

  static async open(disk: Disk, randomId: () => string, limits: LogLimits): Promise<DurableLog> {
    const log = await DurableLog.inspect(disk, randomId, limits);
    await log.resume();
    return log;
  }

  /** Reads the log and changes no file. Call `resume` before changing it. */
  static async inspect(disk: Disk, randomId: () => string, limits: LogLimits): Promise<DurableLog> {
    const log = new DurableLog(disk, randomId, limits);
    let first = true;
    await log.#files.recover((frame) => {
      const continued = log.#replay(frame, first);
      first = false;
      return continued;
    });
    log.#durableIndex = log.lastIndex;
    log.#writtenIndex = log.lastIndex;
    return log;
  }

  async resume(): Promise<void> {
    await this.#files.cutTornEnd();
    // The folder's id must be on disk before any other member hears of it.
    await this.sync();
  }

  /** Whether the folder has no segment yet. */
  get isNew(): boolean {
    return this.#files.end.sequence === 0;
  }

  get folderId(): string {
    return this.#files.folderId;
  }

  get baseIndex(): number {
    return this.#outline.baseIndex;
  }

  get lastIndex(): number {
    return this.#outline.lastIndex;
  }

  get durableIndex(): number {
    return this.#durableIndex;
  }

  get needsSync(): boolean {
    return (this.#changed || this.#sealWanted) && !this.#writing;
  }

  setTerm(term: number, votedFor: string | null): void {
    this.term = term;
    this.votedFor = votedFor;
    this.#changed = true;
  }

  termAt(index: number): number | undefined {
    return this.#outline.termAt(index);
  }

  read(from: number, to: number, maxBytes: number): LogEntry[] {
    invariant(from > this.baseIndex && from <= to && to <= this.lastIndex, "only entries in the log are read");
    const firstCached = this.#firstCachedIndex;
    const cached = from >= firstCached;
    const source = cached ? this.#cache : this.#files.read(from);
    const start = cached ? from - firstCached : 0;
    const limit = Math.min(source.length, start + (cached ? to : Math.min(to, firstCached - 1)) - from + 1);
    let end = start;
    for (let bytes = 0; end < limit && bytes < maxBytes; end++) bytes += entryBytes(source[end]);
    return source.slice(start, end);
  }

  append(entry: LogEntry): void {
    if (entry.index <= this.lastIndex) {
      this.#forget(this.#cache.splice(Math.max(0, entry.index - this.#firstCachedIndex)));
      this.#durableIndex = Math.min(this.#durableIndex, entry.index - 1);
      this.#writtenIndex = Math.min(this.#writtenIndex, entry.index - 1);
    }
    this.#outline.append(entry.index, entry.term);
    this.#cache.push(entry);
    this.#cachedBytes += entryBytes(entry);
    this.#changed = true;
  }

  reset(index: number, term: number): void {
    this.#outline.reset(index, term);
    this.#forget(this.#cache.splice(0));
    this.#durableIndex = 0;
    this.#writtenIndex = 0;
    this.#resetPending = true;
    this.#changed = true;
  }

  afterSync(callback: () => void): void {
    if (this.#changed) this.#waiting.push(callback);
    else if (this.#writing) this.#writing.push(callback);
    else callback();
  }

  /** Asks for one more frame behind the last entries, which is what tells later damage to them from a torn write. */
  seal(): void {
    this.#sealWanted = !this.#sealed || this.#files.isLastCondemned;
  }

  /** `mayBlock` says that this thread has nothing urgent to do meanwhile. */
  async sync(mayBlock = false): Promise<void> {
    invariant(!this.#writing, "one log write is in flight at a time");
    const hasChanges = this.#changed;
    const frames = this.#takeFrames();
    const callbacks = this.#waiting;
    this.#writing = callbacks;
    this.#waiting = [];
    await this.#files.write(frames, mayBlock);
    this.#durableIndex = this.#writtenIndex;
    if (hasChanges) this.#unmarkedEnd = { folderId: this.folderId, ...this.#files.end, lastIndex: this.#durableIndex };
    this.#writing = undefined;
    for (const callback of callbacks) callback();
  }

  get needsEndMark(): boolean {
    return this.#unmarkedEnd !== undefined && !this.#marking;
  }

  /** Records how far the log has got, so that a later start can tell if its end is gone. */
  async markEnd(): Promise<void> {
    const mark = this.#unmarkedEnd;
    if (!mark) return;
    this.#unmarkedEnd = undefined;
    this.#marking = true;
    await writeEndMark(this.#disk, mark);
    this.#marking = false;
  }

  /** Frees the memory of entries up to `index`, and of further durable ones while too much is held. */
  release(index: number): void {
    const cache = this.#cache;
    let count = 0;
    while (count < cache.length && cache[count].index <= this.#durableIndex) {
      if (cache[count].index > index && this.#cachedBytes <= this.#limits.cachedBytes) break;
      this.#cachedBytes -= entryBytes(cache[count++]);
    }
    if (count > 0) cache.splice(0, count);
  }

  /** Whether the oldest segment is applied and either nobody needs it or too much is kept. */
  canTrim(appliedIndex: number, sharedIndex: number, nowMs = 0): boolean {
    const end = this.#files.oldestSegmentEnd;
    if (end === undefined || end > Math.min(appliedIndex, this.#durableIndex)) return false;
    if (end <= this.baseIndex || (this.#files.hasCondemned && end <= sharedIndex)) return true;
    const { bytes, oldestSegmentTime } = this.#files;
    const { history, retainedBytes } = this.#limits;
    if (history && bytes <= history.bytes && oldestSegmentTime > clusterTimeAt(nowMs - history.ageMs)) return false;
    return end <= sharedIndex || bytes > retainedBytes;
  }

  /** `syncedIndex` is what the state machine would still have after a power loss. */
  async trim(syncedIndex: number, sharedIndex: number, nowMs = 0): Promise<void> {
    while (this.canTrim(syncedIndex, sharedIndex, nowMs)) {
      this.#outline.trimThrough(this.#files.oldestSegmentEnd ?? 0);
      if (this.#files.hasCondemned) await this.#files.removeCondemnedSpare();
      await this.#files.removeOldestSegment();
    }
  }

  get bytes(): number {
    return this.#files.bytes;
  }

  /** Has `trim` remove all that the files hold now, as soon as every member has it, however young it is. */
  condemn(): void {
    this.#files.condemn();
  }

  get hasCondemned(): boolean {
    return this.#files.hasCondemned;
  }

  close(): Promise<void> {
    return this.#files.close();
  }

  get #firstCachedIndex(): number {
    return this.lastIndex - this.#cache.length + 1;
  }

  #forget(entries: readonly LogEntry[]): void {
    for (const entry of entries) this.#cachedBytes -= entryBytes(entry);
  }

  #takeFrames(): Frame[] {
    const { term, votedFor, lastIndex } = this;
    const frames: Frame[] = [];
    let previousIndex = this.#resetPending ? this.baseIndex : this.#writtenIndex;
    this.#sealed = !this.#changed;
    this.#changed = false;
    do {
      const entries = previousIndex < lastIndex ? this.read(previousIndex + 1, lastIndex, FRAME_BYTES) : [];
      const previousTerm = this.termAt(previousIndex) ?? 0;
      frames.push({ term, votedFor, previousIndex, previousTerm, reset: this.#resetPending, entries });
      this.#resetPending = false;
      previousIndex += entries.length;
    } while (previousIndex < lastIndex);
    this.#writtenIndex = lastIndex;
    this.#sealWanted = false;
    return frames;
  }

  /** Says whether the frame fits on to what came before. */
  #replay(frame: Frame, first: boolean): boolean {
    const outline = this.#outline;
    const { previousIndex, previousTerm } = frame;
    // The oldest segment that is left may start with entries that a later frame overwrites from further back.
    if (first || frame.reset || previousIndex < outline.baseIndex) outline.reset(previousIndex, previousTerm);
    if (outline.termAt(previousIndex) !== previousTerm) return false;
    outline.truncateAfter(previousIndex);
    for (const entry of frame.entries) outline.append(entry.index, entry.term);
    this.term = frame.term;
    this.votedFor = frame.votedFor;
    return true;
  }
}
