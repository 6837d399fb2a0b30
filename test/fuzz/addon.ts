// The calls of the native addon, with wrong arguments and damaged batches, against a real store.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Batch, Store } from "@sherd/storage";
import { type Addon, addon } from "../../packages/storage/src/addon.ts";
import { ALL_KEYS } from "../../packages/storage/src/key-span.ts";
import { mutateBytes } from "./mutation.ts";
import type { Random, Target } from "./target.ts";

const REFUSALS = /^ERR_INVALID_ARG_VALUE$|_NOT_OPEN$|^SHERD_NOT_ADOPTED$/;
/** A store serves this many calls, and is then checked. */
const CALLS_PER_STORE = 5000;
const WRONG = [
  ...[undefined, null, true, "", "text", 1n, Symbol(), {}, [], [1], [null], new Array(3), () => 0],
  ...[-1, 0.5, 2 ** 31, 2 ** 32, 2 ** 53, Number.NaN, Number.POSITIVE_INFINITY],
  ...[new ArrayBuffer(8), new DataView(new ArrayBuffer(3)), new Float64Array(2), new Uint8Array(0)],
];
/** Shaped like documents' keys and like the index entries that lead to them. */
const KEYS = [1, 2, 3, 4].flatMap((id) => [
  Buffer.of(1, 0, 0, 0, 1, 43, id),
  Buffer.of(2, 0, 0, 0, 1, 1, 60, 97, 0, 43, id, 2),
]);
const BATCHES = KEYS.map((key, at) => new Batch().put(key, Buffer.alloc(9 * at, at)).delete(KEYS[(at + 3) % 8]).bytes);

/** Memory of its own, so that the sanitizer sees a step past its end. */
function alone(bytes: Uint8Array): Buffer {
  return Buffer.from(new Uint8Array(new ArrayBuffer(bytes.length)).buffer).fill(bytes.length > 0 ? bytes : 0);
}

function argumentsOf(
  random: Random,
  store: number,
  snapshots: number[],
): Record<Exclude<keyof Addon, "lockFile">, () => unknown[]> {
  const some = (samples: Buffer[]): Buffer =>
    alone(random.chance(0.5) ? random.pick(samples) : mutateBytes(random, random.pick(samples), samples));
  const key = (): Buffer => (random.chance(0.2) ? random.pick([ALL_KEYS.start, ALL_KEYS.end]) : some(KEYS));
  const snapshot = (): number => (random.chance(0.6) ? 0 : (random.pick(snapshots) ?? 0) + random.below(2));
  const target = (): unknown[] => [alone(new Uint8Array(random.below(200))), random.below(40)];
  const page = (): unknown[] => [
    store,
    snapshot(),
    key(),
    key(),
    random.below(33),
    random.below(40),
    random.below(4000),
    random.below(40),
  ];
  return {
    storeId: () => [key().toString()],
    reserveRowCache: () => [store, random.below(2 ** 20)],
    rowCacheBytes: () => [store],
    get: () => [store, snapshot(), key(), ...target()],
    read: () => [...page(), ...target()],
    scan: page,
    write: () => [store, Array.from({ length: random.below(3) }, () => some(BATCHES)), false],
    writeAtOnce: () => [store, Array.from({ length: random.below(3) }, () => some(BATCHES))],
    takeSnapshot: () => [store],
    releaseSnapshot: () => [store, random.chance(0.9) ? snapshots.shift() : snapshot()],
    approximateSize: () => [store, key(), key()],
    crc32c: () => [some(BATCHES), random.below(20), random.below(60), random.below(2 ** 32)],
  };
}

export async function addonTarget(): Promise<Target> {
  const folder = mkdtempSync(join(tmpdir(), "sherd-fuzz-"));
  let [store, snapshots, calls] = [await Store.open(join(folder, "0")), [] as number[], 0];
  const checkStore = async (): Promise<void> => {
    await store.write(new Batch().put(KEYS[0], KEYS[1]).bytes);
    await store.compact(ALL_KEYS);
    assert.deepEqual(store.get(KEYS[0]), KEYS[1]);
    for await (const page of store.pages(ALL_KEYS))
      for (const cursor = page.cursor(); cursor.next(); ) assert.deepEqual(store.get(cursor.key()), cursor.value());
  };
  return {
    async attempt(random) {
      if (++calls % CALLS_PER_STORE === 0) {
        await checkStore();
        await store.close();
        [store, snapshots] = [await Store.open(join(folder, String(calls))), []];
      }
      const [name, make] = random.pick(Object.entries(argumentsOf(random, store.handle.store, snapshots)));
      const values = make().map((right) => (random.chance(0.05) ? random.pick(WRONG) : right));
      if (random.chance(0.02)) values.length = random.below(values.length);
      try {
        const result = await Reflect.apply(addon()[name as keyof Addon], undefined, values);
        if (name === "takeSnapshot") snapshots.push(result);
        return true;
      } catch (error) {
        assert.match(String((error as NodeJS.ErrnoException).code), REFUSALS, `${name}: ${error}`);
        return false;
      }
    },
    finish: checkStore,
    async close() {
      await store.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
