import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { mkdir, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { replaceFile, StorageError, syncFolder } from "@sherd/storage";
import { DamageError } from "./host/disk.ts";

const STORE = "store";
const LOG = "log";
const PEERS = "PEERS";
const DAMAGE_NOTE = "DAMAGED";
const RETIREMENT_NOTE = "RETIRED";
const SET_ASIDE = "damaged";
const SET_ASIDE_AGAIN = "again";

export function isDamage(error: unknown): error is Error {
  return error instanceof DamageError || (error instanceof StorageError && error.kind === "corrupt");
}

function readPeers(file: string): readonly string[] | undefined {
  try {
    const peers: unknown = JSON.parse(readFileSync(file, "utf8"));
    return Array.isArray(peers) ? peers : undefined;
  } catch {
    // The file only repeats what the log says, and is written again when the member next hears from its set.
    return undefined;
  }
}

/** Where a member keeps its store and its log, and what becomes of them once they are found damaged. */
export class MemberFolder {
  readonly path: string;
  readonly storePath: string;
  readonly logPath: string;
  readonly setAsidePath: string;
  #peers: readonly string[] | undefined;

  constructor(path: string) {
    this.path = path;
    this.storePath = join(path, STORE);
    this.logPath = join(path, LOG);
    this.setAsidePath = join(path, SET_ASIDE);
    this.#peers = readPeers(join(path, PEERS));
  }

  /**
   * The addresses of the set's other voters, kept apart from the store and the log so that they are known when those
   * are damaged. Undefined until the member has caught up with a set.
   */
  get peers(): readonly string[] | undefined {
    return this.#peers;
  }

  notePeers(peers: readonly string[]): void {
    const text = JSON.stringify(peers);
    if (text === JSON.stringify(this.#peers)) return;
    replaceFile(join(this.path, PEERS), `${text}\n`);
    this.#peers = peers;
  }

  /** No set will rebuild this member any more. */
  async standAlone(): Promise<void> {
    this.notePeers([]);
    await rm(join(this.path, DAMAGE_NOTE), { force: true });
  }

  /** Such a member has been part of a set, so an empty log is no licence to found one. */
  get wasRebuilt(): boolean {
    return existsSync(this.setAsidePath);
  }

  /** Keeps the member from starting again, and gives the error that says so. */
  retire(reason: string): Error {
    replaceFile(join(this.path, RETIREMENT_NOTE), `${reason}\n`);
    return this.#retired(reason);
  }

  checkNotRetired(): void {
    const note = join(this.path, RETIREMENT_NOTE);
    if (existsSync(note)) throw this.#retired(readFileSync(note, "utf8").trim());
  }

  #retired(reason: string): Error {
    return new Error(
      `${reason}. Move ${this.path} away, since it may hold writes that the set has lost. ` +
        "Then start the member with --join, and add it with addMember",
    );
  }

  /** Asks the next start to rebuild the member. Synchronous, since the process is about to end. */
  noteDamage(error: Error): void {
    writeFileSync(join(this.path, DAMAGE_NOTE), `${error.message}\n`, { flush: true });
  }

  /**
   * If damage was noted, moves the files out of the way and says why. They replace those of an earlier time only if the
   * set has rebuilt the member since: otherwise the earlier ones may be the last copy of some writes.
   */
  async setAsideIfDamaged(): Promise<string | undefined> {
    const note = join(this.path, DAMAGE_NOTE);
    if (!existsSync(note)) return undefined;
    const reason = await readFile(note, "utf8");
    const keepsEarlier = this.#peers === undefined && existsSync(join(this.setAsidePath, DAMAGE_NOTE));
    const target = keepsEarlier ? join(this.setAsidePath, SET_ASIDE_AGAIN) : this.setAsidePath;
    await mkdir(target, { recursive: true });
    for (const name of [LOG, STORE, PEERS, DAMAGE_NOTE]) {
      if (!existsSync(join(this.path, name))) continue;
      await rm(join(target, name), { recursive: true, force: true });
      await rename(join(this.path, name), join(target, name));
      await syncFolder(this.path);
    }
    this.#peers = undefined;
    return reason.trim();
  }
}
