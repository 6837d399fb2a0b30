import type { LogEntry } from "@sherd/protocol";
import type { Disk } from "../host/disk.ts";
import { readEndMark } from "./end-mark.ts";
import {
  decodeFrame,
  type Frame,
  markerOf,
  SEGMENT_HEADER_BYTES,
  segmentName,
  segmentSequence,
} from "./segment-format.ts";

/** What can be read of a log, however damaged it is. */
export interface SalvagedLog {
  /** Those that follow a given entry without a gap. */
  readonly entries: readonly LogEntry[];
  /** How far the log is known to have reached, and the highest term in it. */
  readonly lastIndex: number;
  readonly term: number;
  readonly folderId: string | undefined;
}

/** Every intact frame, found by the segment's marker, so that those behind a damaged one are found too. */
function* intactFrames(segment: Buffer): Generator<Frame> {
  if (segment.length < SEGMENT_HEADER_BYTES) return;
  const marker = markerOf(segment);
  for (let at = segment.indexOf(marker, SEGMENT_HEADER_BYTES); at >= 0; ) {
    const decoded = decodeFrame(segment, at, marker);
    if (decoded) yield decoded.frame;
    at = segment.indexOf(marker, decoded?.end ?? at + 1);
  }
}

export async function salvageLog(
  disk: Disk,
  after: { readonly index: number; readonly term: number },
): Promise<SalvagedLog> {
  const mark = await readEndMark(disk);
  const sequences = (await disk.list()).flatMap((name) => segmentSequence(name) ?? []).sort((a, b) => a - b);
  const entries: LogEntry[] = [];
  let [lastIndex, term] = [0, after.term];
  for (const name of sequences.map(segmentName)) {
    for (const frame of intactFrames(await disk.read(name, 0, await disk.size(name)))) {
      lastIndex = frame.previousIndex + frame.entries.length;
      term = Math.max(term, frame.term);
      const kept = Math.max(0, frame.previousIndex - after.index);
      const fresh = frame.entries.filter(({ index }) => index > after.index);
      const joint = frame.entries.find(({ index }) => index === after.index)?.term ?? frame.previousTerm;
      if (kept > entries.length || (fresh.length > 0 && joint !== (entries[kept - 1] ?? after).term)) continue;
      entries.length = kept;
      for (const entry of fresh) entries.push(entry);
    }
  }
  return { entries, lastIndex: Math.max(lastIndex, mark?.lastIndex ?? 0), term, folderId: mark?.folderId };
}
