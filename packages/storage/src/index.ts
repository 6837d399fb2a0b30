export { crc32c } from "./addon.ts";
export { ALL_KEYS, type KeySpan, keyAfter, prefixSpan } from "./key-span.ts";
export type { Page } from "./page.ts";
export { Batch, RecordCursor } from "./records.ts";
export { splitSpan } from "./split-span.ts";
export { StorageError } from "./storage-error.ts";
export { Store, type StoreOptions } from "./store.ts";
export { type ReadOptions, type ScanOptions, type Snapshot, type StoreHandle, StoreReader } from "./store-reader.ts";
