export { COLUMN_TYPES, type ColumnType, isColumnType } from "./csv/settings.ts";
export { FORMATS } from "./files/formats.ts";
export { plainMessage } from "./terminal/plain-message.ts";
export { counted } from "./terminal/terminal.ts";

/** A tool loads its code when it runs, so that no other command pays for it at its start. */
function lazy<Args extends unknown[]>(load: () => Promise<(...args: Args) => Promise<void>>) {
  return async (...args: Args): Promise<void> => (await load())(...args);
}

export const runImport = lazy(async () => (await import("./import/run-import.ts")).runImport);
export const runExport = lazy(async () => (await import("./export/run-export.ts")).runExport);
export const runBackup = lazy(async () => (await import("./backup/run-backup.ts")).runBackup);
export const runRestore = lazy(async () => (await import("./backup/run-restore.ts")).runRestore);
export const runRewind = lazy(async () => (await import("./backup/run-rewind.ts")).runRewind);
export const runMigrate = lazy(async () => (await import("./migrate/run-migrate.ts")).runMigrate);
export const runBench = lazy(async () => (await import("./bench/run-bench.ts")).runBench);
export const showStatus = lazy(async () => (await import("./status/show-status.ts")).showStatus);
export const showResidency = lazy(async () => (await import("./status/show-residency.ts")).showResidency);
