import { ALL_KEYS, Batch } from "@sherd/storage";

/** Segments so small that the log is trimmed soon, and the store alone has the older writes. */
export const SHORT_LOG = { limits: { segmentBytes: 24_000, retainedBytes: 0, cachedBytes: 0 } };
const SLOTS = 150;

const keyOf = (n) => `k${(n * 7) % SLOTS}`;
const textOf = (n) => `${n} `.repeat(20 + ((n * n) % 300));

/** Write number `n`. Later ones overwrite earlier ones, and each adds a key, so any one that is lost shows. */
export const write = (n) =>
  new Batch().put(Buffer.from(keyOf(n)), Buffer.from(textOf(n))).put(Buffer.from(`n${n}`), Buffer.alloc(0)).bytes;

/** How many writes a store holds. Throws unless they are the first so many, with nothing else. */
export function countWrites(store) {
  const found = new Map();
  const page = store.read({ start: Buffer.of(1), end: ALL_KEYS.end }, { maxBytes: 2 ** 30 });
  for (const cursor = page.cursor(); cursor.next(); ) found.set(String(cursor.key()), String(cursor.value()));
  const count = [...found.keys()].filter((key) => key.startsWith("n")).length;
  const expected = new Map();
  for (let n = 0; n < count; n++) expected.set(keyOf(n), textOf(n)).set(`n${n}`, "");
  if (found.size === expected.size && [...expected].every(([key, value]) => found.get(key) === value)) return count;
  throw new Error(`the store has ${count} writes, but not the first ${count}`);
}
