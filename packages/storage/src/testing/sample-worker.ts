import { threadId } from "node:worker_threads";
import { Code, Doc, SherdError } from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import type { KeySpan } from "../key-span.ts";
import { createSpillFile } from "../spill-file.ts";
import { type StoreHandle, StoreReader } from "../store-reader.ts";
import { serveTasks } from "../worker-tasks.ts";

const tasks = {
  read: ({ handle, span }: { handle: StoreHandle; span: KeySpan }): Buffer => new StoreReader(handle).read(span).bytes,
  threadId: (_: null): number => threadId,
  crash: (_: null): never => process.exit(1),
  fail: (_: null): never => {
    throw new SherdError(Code.DuplicateKey, "taken", Doc.of({ keyValue: 7 }));
  },
  /** Reads until it is stopped, and counts its reads in `progress`. */
  spin: (input: { handle: StoreHandle; progress: Int32Array; heed: boolean }, budget: Budget): never => {
    createSpillFile(input.handle).append(Buffer.from("left open"));
    for (const reader = new StoreReader(input.handle); ; Atomics.add(input.progress, 0, 1)) {
      reader.get(Buffer.from("a"));
      if (input.heed) budget.check();
    }
  },
};

export type SampleTasks = typeof tasks;
export default serveTasks(tasks);
