export { allocateAligned, crc32c, releaseFreeMemory } from "./addon.ts";
export { estimateGarbage } from "./compactor.ts";
export { FORMAT_VERSION } from "./data-folder.ts";
export { DocumentKeys } from "./document-keys.ts";
export { replaceFile, syncFolder } from "./durable-file.ts";
export { ALL_KEYS, type KeySpan, keyAfter } from "./key-span.ts";
export * from "./keyspace.ts";
export { OverlayReader } from "./overlay-reader.ts";
export type { Page } from "./page.ts";
export { Batch, RecordCursor } from "./records.ts";
export { createSpillFile, openSharedSpillFile, spillPath } from "./spill-file.ts";
export { splitSpan } from "./split-span.ts";
export { StorageError } from "./storage-error.ts";
export { Store, type StoreOptions } from "./store.ts";
export type { StoreInspection } from "./store-inspection.ts";
export {
  firstKeys,
  type Reader,
  type Snapshot,
  type StoreHandle,
  StoreReader,
} from "./store-reader.ts";
export { WorkerPool } from "./worker-pool.ts";
export { serveTasks } from "./worker-tasks.ts";
export { WriteSet } from "./write-set.ts";
