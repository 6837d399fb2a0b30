// Writes numbered pairs of keys to the store in argv[2] and prints each acknowledged number, until the store fails.
import { writeSync } from "node:fs";
import { Batch } from "../records.ts";
import { Store } from "../store.ts";
import { StoreReader } from "../store-reader.ts";

const MAX_WRITES = 200_000;
const print = (line: unknown): number => writeSync(1, `${JSON.stringify(line)}\n`);
const kindOf = (error: unknown): unknown => (error as { kind: string }).kind;

const store = await Store.open(process.argv[2], { onFailure: (error) => print({ onFailure: kindOf(error) }) });
const value = Buffer.alloc(300, "v");
try {
  for (let i = 0; i < MAX_WRITES; i++) {
    await store.write(new Batch().put(Buffer.from(`a${i}`), value).put(Buffer.from(`b${i}`), value).bytes);
    print(i);
  }
} catch (error) {
  const nextWrite = await store.sync().catch(kindOf);
  const otherReader = await new StoreReader(store.handle).scan({ start: value, end: value }).catch(kindOf);
  print({ write: kindOf(error), nextWrite, otherReader });
}
await store.close();
