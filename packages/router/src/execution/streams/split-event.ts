import { Doc, MAX_DOCUMENT_BYTES, type Value } from "@sherd/document";
import { fragmentPosition, type StreamPosition } from "@sherd/protocol";

/** Leaves room for a fragment's token and `splitEvent`. */
const MAX_FRAGMENT_BYTES = MAX_DOCUMENT_BYTES - 1024;

/** The event itself if it is small enough, and otherwise fragments that share out its fields. */
export function splitEvent(event: Doc, position: StreamPosition): Doc[] {
  if (event.sizeBytes <= MAX_DOCUMENT_BYTES) return [event];
  const parts: [string, Value][][] = [];
  let roomBytes = 0;
  for (const field of event.with("_id", undefined).entries()) {
    const { sizeBytes } = Doc.fromEntries([field]);
    if (sizeBytes > roomBytes) {
      parts.push([]);
      roomBytes = MAX_FRAGMENT_BYTES;
    }
    parts[parts.length - 1].push(field);
    roomBytes -= sizeBytes;
  }
  return parts.map((fields, at) =>
    Doc.fromEntries([
      ["_id", Doc.of({ _data: fragmentPosition(position, at + 1) })],
      ["splitEvent", Doc.of({ fragment: at + 1, of: parts.length })],
      ...fields,
    ]),
  );
}
