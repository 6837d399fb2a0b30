import { execFile } from "node:child_process";
import { promisify } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { type Addon, addon } from "./addon.ts";
import { ALL_KEYS } from "./key-span.ts";
import { bundle } from "./testing/bundle.ts";
import { bytes, openStore, put, scratchFolder } from "./testing/stores.ts";

const RUNS = 5000;

test("every native call either works or refuses its arguments, and the store goes on", async () => {
  const store = await openStore();
  const buffer = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array));
  const entryLike = fc.tuple(buffer, fc.constantFrom(0, 1, 30, 255)).map(([middle, last]) => {
    return Buffer.from([2, 0, 0, 0, 1, 1, ...middle, last]);
  });
  const key = fc.oneof(buffer, entryLike, fc.constantFrom(ALL_KEYS.start, ALL_KEYS.end));
  const record = fc.tuple(key, buffer).map(([key, value]) => put(key.toString("latin1"), value));
  const cut = fc.tuple(record, fc.nat(60)).map(([packed, length]) => packed.subarray(0, length));
  const small = fc.nat(40);
  const id = fc.constant(store.handle.store);
  const snapshot = fc.constantFrom(0, 0, 0, 1, 2);
  const page = [id, snapshot, key, key, fc.nat(15), small, fc.nat(4000), fc.nat(4000)];
  const signatures: Record<keyof Addon, fc.Arbitrary<unknown>[]> = {
    storeId: [fc.string()],
    reserveRowCache: [id, fc.nat()],
    rowCacheBytes: [id],
    get: [id, snapshot, key, buffer, small],
    read: [...page, buffer, buffer, small],
    scan: page,
    write: [id, fc.array(fc.oneof(record, record, cut, buffer), { maxLength: 3 }), fc.constant(false)],
    writeAtOnce: [id, fc.array(fc.oneof(record, record, cut, buffer), { maxLength: 3 })],
    takeSnapshot: [id],
    releaseSnapshot: [id, small],
    approximateSize: [id, key, key],
    crc32c: [buffer, small, small, fc.nat()],
  };
  const wrong = fc.oneof(
    fc.anything({ withBigInt: true, withTypedArray: true, withSparseArray: true, maxDepth: 1 }),
    fc.constantFrom(-1, 0.5, 2 ** 31, 2 ** 32, 2 ** 53, Number.NaN, new DataView(new ArrayBuffer(3))),
  );
  const calls = Object.entries(signatures).map(([name, parameters]) => {
    const mostlyRight = parameters.map((right) => fc.oneof({ arbitrary: right, weight: 12 }, wrong));
    return fc.tuple(fc.constant(name as keyof Addon), fc.tuple(...mostlyRight));
  });

  const worked = new Set<string>();
  const refused = new Set<string>();
  for (const [name, values] of fc.sample(fc.oneof(...calls), { seed: 1, numRuns: RUNS })) {
    try {
      await Reflect.apply(addon()[name], undefined, values);
      worked.add(name);
    } catch (error) {
      expect((error as NodeJS.ErrnoException).code).toMatch(/^ERR_INVALID_ARG_VALUE$|_NOT_OPEN$|^SHERD_NOT_ADOPTED$/);
      refused.add(name);
    }
  }
  expect([worked.size, refused.size]).toEqual([calls.length - 1, calls.length]);
  await store.write(put("still", "serving"));
  expect(store.get(bytes("still"))).toEqual(bytes("serving"));
});

test("without our build of the binding, a store says how to make it and does not use the stock one", async () => {
  const env = { ...process.env, SHERD_NATIVE_DIR: scratchFolder() };
  const run = promisify(execFile)(process.execPath, [bundle("endless-writer"), scratchFolder()], { env });
  await expect(run).rejects.toThrow(/is not built.*node native\/build\.mjs/);
});
