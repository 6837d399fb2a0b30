// Data and arguments that are random to look at, but follow from a number alone.
import type { Collection, Document } from "mongodb";

const LOAD_BATCH = 2000;

/** Uniform in [0, 1). Each `salt` gives another sequence. */
export function fraction(n: number, salt: number): number {
  let mixed = Math.imul(n + 1, 0x9e3779b1) ^ Math.imul(salt + 1, 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x21f0aaad);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
}

export function uniform(n: number, salt: number, count: number): number {
  return Math.floor(fraction(n, salt) * count);
}

/** Below `count`, by Zipf's law: the value `v` comes up in proportion to 1 / (`v` + `flatness`). */
export function skewed(n: number, salt: number, count: number, flatness = 1): number {
  return Math.floor(flatness * (1 + count / flatness) ** fraction(n, salt) - flatness);
}

export function range<T>(count: number, item: (at: number) => T): T[] {
  return Array.from({ length: count }, (_, at) => item(at));
}

export async function fill(collection: Collection, count: number, document: (n: number) => Document): Promise<void> {
  for (let from = 0; from < count; from += LOAD_BATCH) {
    const batch = range(Math.min(LOAD_BATCH, count - from), (at) => document(from + at));
    await collection.insertMany(batch, { ordered: false });
  }
}

/** The number of documents, and the sum of an expression over them. */
export function totalOf(collection: Collection, value: unknown): Promise<Document[]> {
  const total = { _id: collection.collectionName, count: { $sum: 1 }, sum: { $sum: value } };
  return collection.aggregate([{ $group: total }]).toArray();
}
