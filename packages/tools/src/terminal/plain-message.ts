const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the file system is read-only",
  ENOENT: "it does not exist or cannot be made",
  ENOTDIR: "a part of the path is a file, not a folder",
  EEXIST: "a file is in the way",
  EISDIR: "it is a folder, not a file",
  ENOSPC: "the disk is full",
};

/** An error in a line that a user can act on. */
export function plainMessage(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { code, path } = error as NodeJS.ErrnoException;
  return path !== undefined && code !== undefined && code in SYSTEM_CAUSES
    ? `cannot use ${path}: ${SYSTEM_CAUSES[code]}`
    : error.message;
}
