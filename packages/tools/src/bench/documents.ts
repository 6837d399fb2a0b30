// The documents of the benchmarks. Each follows from its number, so every answer can be checked.

export interface BenchDocument {
  readonly _id: number;
  /** The secondary index's key, which `DOCUMENTS_PER_USER` documents far apart share. */
  readonly user: number;
  readonly name: string;
  readonly email: string;
  readonly score: number;
  readonly visits: number;
  readonly active: boolean;
  readonly tags: readonly string[];
  readonly address: { readonly city: string; readonly zip: string };
  readonly note: string;
}

export const DOCUMENTS_PER_USER = 4;
export const SCORES = 1000;
const TAGS = Array.from({ length: 100 }, (_, n) => `tag${n}`);
const CITIES = ["Lisbon", "Nairobi", "Osaka", "Quito", "Tallinn", "Perth", "Halifax", "Pune"];

/** A number from 0 to 2^32 that looks unrelated to `n`. */
export function scramble(n: number): number {
  const once = Math.imul(n ^ (n >>> 16), 0x45d9f3b);
  const twice = Math.imul(once ^ (once >>> 16), 0x45d9f3b);
  return (twice ^ (twice >>> 16)) >>> 0;
}

/** Long enough that a store's compression finds few repeats. */
const LETTERS = Buffer.from(Array.from({ length: 2 ** 20 }, (_, n) => 97 + (scramble(n) % 26))).toString("latin1");

export function textAt(seed: number, length: number): string {
  const start = scramble(seed) % (LETTERS.length - length);
  return LETTERS.slice(start, start + length);
}

/** About 300 bytes as BSON. */
export function documentAt(n: number, users: number): BenchDocument {
  const bits = scramble(n);
  const name = textAt(n, 12);
  return {
    _id: n,
    // A large prime spreads neighbouring documents over the index.
    user: (n * 1_000_003) % users,
    name,
    email: `${name}@example.com`,
    score: bits % SCORES,
    visits: 0,
    active: (bits & 1024) === 0,
    tags: [TAGS[bits % 33], TAGS[33 + ((bits >>> 8) % 33)], TAGS[66 + ((bits >>> 16) % 34)]],
    address: { city: CITIES[(bits >>> 24) % CITIES.length], zip: String(10_000 + (bits % 90_000)) },
    note: textAt(~n, 72),
  };
}
