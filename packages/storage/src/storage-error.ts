import { Code, SherdError } from "@sherd/document";

export type StorageErrorKind =
  /** The native addon is not built for this platform. */
  | "addon"
  /** Another process, or another store in this one, has the folder open. */
  | "locked"
  | "unwritable"
  /** The folder was written by a newer release. */
  | "format"
  | "corrupt"
  | "io"
  | "closed"
  /** A bounded queue is full; nothing was done. */
  | "busy";

const CODES: Partial<Record<StorageErrorKind, Code>> = {
  corrupt: Code.DataCorruptionDetected,
  closed: Code.ShutdownInProgress,
  busy: Code.TemporarilyUnavailable,
};

/** A failure of the disk or the folder, worded for the operator. */
export class StorageError extends SherdError {
  readonly kind: StorageErrorKind;

  constructor(kind: StorageErrorKind, message: string, cause?: unknown) {
    super(CODES[kind] ?? Code.InternalError, message);
    this.cause = cause;
    this.name = "StorageError";
    this.kind = kind;
  }
}

/** Words an error from LevelDB or the file system. Errors of any other origin pass through. */
export function explainFailure(error: unknown, folder: string): Error {
  if (!(error instanceof Error)) return new Error(String(error));
  const { code } = error as NodeJS.ErrnoException;
  const explain = (kind: StorageErrorKind, message: string): Error => new StorageError(kind, message, error);
  switch (code) {
    case "LEVEL_DATABASE_NOT_OPEN":
      return error.cause ? explainFailure(error.cause, folder) : explain("closed", `The store in ${folder} is closed`);
    case "LEVEL_CORRUPTION":
      return explain(
        "corrupt",
        `The data in ${folder} is damaged (${error.message}). Restore a backup, or replace this member with an empty one`,
      );
    case "LEVEL_IO_ERROR":
      return explain(
        "io",
        `The store in ${folder} cannot use its disk (${error.message}). Check space and permissions`,
      );
    case "EACCES":
    case "EPERM":
    case "EROFS":
    case "ENOSPC":
    case "ENOTDIR":
    case "ENOENT":
    case "EEXIST":
      return explain("unwritable", `Cannot write to the folder ${folder} (${error.message}). Choose a writable folder`);
    default:
      return error;
  }
}
