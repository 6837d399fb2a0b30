/** A file that only grows. */
export interface AppendFile {
  /**
   * Resolves once the bytes would survive a power loss. One call at a time. With `mayBlock`, a quick disk is waited for
   * on this thread.
   */
  append(buffers: readonly Buffer[], mayBlock?: boolean): Promise<void>;
  close(): Promise<void>;
}

/** One folder. Every change is durable when its promise resolves, and may be torn or lost before. */
export interface Disk {
  /** For messages. */
  readonly path: string;
  list(): Promise<string[]>;
  size(name: string): Promise<number>;
  /** Fewer bytes than asked for if the file ends sooner. */
  read(name: string, offset: number, length: number): Promise<Buffer>;
  readSync(name: string, offset: number, length: number): Buffer;
  /** Replaces a file of that name. A padded one syncs faster, and may end in zeros until it has been closed. */
  create(name: string, options?: { readonly isPadded?: boolean }): Promise<AppendFile>;
  /** As `create` of a padded file, with what the file holds as its padding. */
  overwrite(name: string): Promise<AppendFile>;
  /** Writes over the start of a small file, making it if need be. The only change that is not durable. */
  jot(name: string, bytes: Buffer): Promise<void>;
  /** Also makes the part that stays durable. */
  truncate(name: string, length: number): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  remove(name: string): Promise<void>;
}

/** A file does not hold what was written to it. */
export class DamageError extends Error {
  override readonly name = "DamageError";
}
