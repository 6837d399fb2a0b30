// Damaged logs and manifests of a real store. Reading one gives only records that were written, and never throws.
import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ALL_KEYS, Batch, crc32c, Store } from "@sherd/storage";
import { batchesOf, readManifest, valueIn } from "../../packages/storage/src/leveldb-files.ts";
import { SAMPLES } from "./documents.ts";
import { mutateBytes } from "./mutation.ts";
import type { Random, Target } from "./target.ts";

const KEY = Buffer.from("key");

async function writeStore(): Promise<Buffer[]> {
  const folder = mkdtempSync(join(tmpdir(), "sherd-fuzz-"));
  const store = await Store.open(folder);
  for (const [at, { bson }] of SAMPLES.slice(0, 8).entries()) {
    await store.write(new Batch().put(KEY, bson).delete(Buffer.of(1, at)).bytes);
    if (at < 3) await store.compact(ALL_KEYS);
  }
  await store.close();
  const names = [/\.log$/, /^MANIFEST/].map((kind) => readdirSync(folder).find((name) => kind.test(name)) as string);
  const files = names.map((name) => readFileSync(join(folder, name)));
  rmSync(folder, { recursive: true });
  return files;
}

/** Checksums stop nearly every mutation, so this one gets the right one and reaches the code behind. */
function sealedRecord(random: Random, file: Buffer, samples: Buffer[]): Buffer {
  const payload = mutateBytes(random, file.subarray(7, 7 + file.readUInt16LE(4)), samples).subarray(0, 30_000);
  const record = Buffer.concat([Buffer.of(0, 0, 0, 0, payload.length & 255, payload.length >> 8, 1), payload]);
  const checksum = crc32c(record, 6);
  record.writeUInt32LE((((checksum >>> 15) | (checksum << 17)) + 0xa282ead8) >>> 0);
  return record;
}

export async function storeFilesTarget(): Promise<Target> {
  const files = await writeStore();
  const [log, manifest] = files;
  const written = [...batchesOf(log)].map(({ bytes }) => bytes);
  return {
    attempt(random) {
      for (const batch of batchesOf(sealedRecord(random, log, files))) valueIn(batch, KEY);
      readManifest(sealedRecord(random, manifest, files));
      const damaged = mutateBytes(random, manifest, files);
      assert.ok((readManifest(damaged)?.intactBytes ?? 0) <= damaged.length);
      // A record that was moved whole is still a record. Its sequence number is what gives it away.
      const batches = [...batchesOf(mutateBytes(random, log, [log]))];
      for (const { bytes } of batches) assert.ok(written.some((each) => each.equals(bytes)));
      return batches.length >= written.length / 2;
    },
  };
}
