import { Doc, type Key } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import { type Index, prepareIndex } from "@sherd/query";
import {
  documentKeyOfEntry,
  entryLocatorStart,
  INDEX_PREFIX_BYTES,
  locatorInRanges,
  type Reader,
  type RecordCursor,
} from "@sherd/storage";
import type { ScanSpec } from "./scan-spec.ts";

const MAX_REMEMBERED = 4096;

/**
 * Finds the key at which a scan first meets a document. Taking a document only there gives it once, with no memory
 * of what was given, however the scan is resumed or split.
 */
export class FirstKeys {
  readonly index: Index;
  readonly #scanned: readonly KeyRange[];
  readonly #reverse: boolean;
  /** Documents with several keys that were looked at lately, which spares reading one again for each of its keys. */
  readonly #recent = new Set<string>();

  constructor({ index, intervals, reverse }: ScanSpec) {
    this.index = prepareIndex(index);
    this.#scanned = intervals.map(({ start, end }) => ({ min: start, max: end }));
    this.#reverse = reverse;
  }

  /** The document's keys that the scan meets, in the order in which it does. */
  of(document: Doc): Key[] {
    const keys = this.index.keys(document).filter((key) => locatorInRanges(this.#scanned, key, 0, key.length));
    return this.#reverse ? keys.reverse() : keys;
  }

  /** The document of an index entry, unless the scan meets it at an earlier one. */
  fetch(reader: Reader, { bytes, keyStart, keyEnd }: RecordCursor): Doc | undefined {
    const key = documentKeyOfEntry(bytes, keyStart, keyEnd);
    if (this.#recent.size > 0 && this.#recent.has(key.toString("latin1"))) return undefined;
    const stored = reader.get(key);
    if (stored === undefined) return undefined;
    const document = Doc.fromBson(stored);
    const keys = this.of(document);
    if (keys.length > 1) {
      if (this.#recent.size === MAX_REMEMBERED) this.#recent.clear();
      this.#recent.add(key.toString("latin1"));
    }
    const isFirst = keys[0]?.compare(bytes, keyStart + INDEX_PREFIX_BYTES, entryLocatorStart(bytes, keyEnd)) === 0;
    return isFirst ? document : undefined;
  }
}
