import { existsSync, writeFileSync } from "node:fs";
import { mkdir, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { StorageError, syncFolder } from "@sherd/storage";
import { DamageError } from "./disk.ts";

const STORE = "store";
const LOG = "log";
const DAMAGE_NOTE = "DAMAGED";
const SET_ASIDE = "damaged";

export function isDamage(error: unknown): error is Error {
  return error instanceof DamageError || (error instanceof StorageError && error.kind === "corrupt");
}

/** Where a member keeps its store and its log, and what becomes of them once they are found damaged. */
export class MemberFolder {
  readonly storePath: string;
  readonly logPath: string;
  readonly setAsidePath: string;
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
    this.storePath = join(path, STORE);
    this.logPath = join(path, LOG);
    this.setAsidePath = join(path, SET_ASIDE);
  }

  /** Such a member has been part of a set, so an empty log is no licence to found one. */
  get wasRebuilt(): boolean {
    return existsSync(this.setAsidePath);
  }

  /** Asks the next start to rebuild the member. Synchronous, since the process is about to end. */
  noteDamage(error: Error): void {
    writeFileSync(join(this.#path, DAMAGE_NOTE), `${error.message}\n`, { flush: true });
  }

  /** If damage was noted, moves the files out of the way, replacing those of an earlier time, and says why. */
  async setAsideIfDamaged(): Promise<string | undefined> {
    const note = join(this.#path, DAMAGE_NOTE);
    if (!existsSync(note)) return undefined;
    const reason = await readFile(note, "utf8");
    await mkdir(this.setAsidePath, { recursive: true });
    for (const name of [LOG, STORE]) {
      if (!existsSync(join(this.#path, name))) continue;
      await rm(join(this.setAsidePath, name), { recursive: true, force: true });
      await rename(join(this.#path, name), join(this.setAsidePath, name));
    }
    await syncFolder(this.#path);
    await rename(note, join(this.setAsidePath, DAMAGE_NOTE));
    await syncFolder(this.#path);
    return reason.trim();
  }
}
