import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import type { Page } from "../page.ts";
import { Batch } from "../records.ts";
import { Store, type StoreOptions } from "../store.ts";

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "sherd-storage-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A store that closes when the test ends. */
export async function openStore(folder = scratchFolder(), options?: StoreOptions): Promise<Store> {
  const store = await Store.open(folder, options);
  onTestFinished(() => store.close());
  return store;
}

export function bytes(text: string): Buffer {
  return Buffer.from(text, "latin1");
}

export function put(key: string, value: string | Buffer): Buffer {
  return new Batch().put(bytes(key), typeof value === "string" ? bytes(value) : value).bytes;
}

export function entriesOf(page: Page): [string, string][] {
  const entries: [string, string][] = [];
  for (const cursor = page.cursor(); cursor.next(); ) {
    entries.push([cursor.key().toString("latin1"), cursor.value().toString("latin1")]);
  }
  return entries;
}

/** Seeded bytes that do not compress. */
export function noise(sizeBytes: number, seed = 1): Buffer {
  const buffer = Buffer.allocUnsafe(sizeBytes);
  let state = seed;
  for (let i = 0; i < sizeBytes; i++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    buffer[i] = state >>> 24;
  }
  return buffer;
}

/** Writes the keys k000000, k000001, … with values of 200 bytes, and moves them from the write buffer into tables. */
export async function fillTables(store: Store, count: number): Promise<void> {
  const batch = new Batch();
  for (let i = 0; i < count; i++) batch.put(bytes(`k${String(i).padStart(6, "0")}`), noise(200, i));
  await store.write(batch.bytes);
  await store.compact({ start: bytes("k"), end: bytes("l") });
}
