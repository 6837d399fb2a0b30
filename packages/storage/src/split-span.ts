import type { KeySpan } from "./key-span.ts";
import type { StoreReader } from "./store-reader.ts";

/** Keys are bisected as numbers of this many bytes, taken after the prefix that all keys of the span share. */
const PRECISION_BYTES = 48;

function toNumber(key: Buffer, from: number): bigint {
  return BigInt(`0x${key.toString("hex", from, from + PRECISION_BYTES).padEnd(PRECISION_BYTES * 2, "0")}`);
}

function toKey(prefix: Buffer, number: bigint): Buffer {
  return Buffer.concat([prefix, Buffer.from(number.toString(16).padStart(PRECISION_BYTES * 2, "0"), "hex")]);
}

/**
 * Cuts a span into at most `parts` adjoining ones of about the same size on disk, without scanning it. The cuts need
 * not be keys that exist. A span that is small, or still in the write buffer, stays whole.
 */
export function splitSpan(reader: StoreReader, span: KeySpan, parts: number): KeySpan[] {
  const totalBytes = reader.approximateSize(span);
  const first = reader.outerKey(span, false);
  const last = reader.outerKey(span, true);
  if (totalBytes === 0 || first === undefined || last === undefined) return [span];
  let shared = 0;
  while (shared < first.length && first[shared] === last[shared]) shared++;
  const prefix = first.subarray(0, shared);
  const toleranceBytes = totalBytes / parts / 50;

  const spans: KeySpan[] = [];
  let start = span.start;
  let low = toNumber(first, shared);
  for (let part = 1; part < parts; part++) {
    const wantedBytes = (totalBytes * part) / parts;
    for (let high = toNumber(last, shared); high - low > 1n; ) {
      const middle = (low + high) / 2n;
      const bytes = reader.approximateSize({ start: span.start, end: toKey(prefix, middle) });
      if (bytes > wantedBytes + toleranceBytes) high = middle;
      else low = middle;
      if (Math.abs(bytes - wantedBytes) <= toleranceBytes) break;
    }
    const cut = toKey(prefix, low);
    if (cut.compare(start) <= 0 || cut.compare(last) > 0) continue;
    spans.push({ start, end: cut });
    start = cut;
  }
  spans.push({ start, end: span.end });
  return spans;
}
