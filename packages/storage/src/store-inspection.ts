// Finds the newest state that a store's files hold whole, and changes nothing until asked to.
//
// LevelDB cannot be left to do this. It takes a manifest that has lost its end for a whole one and deletes the tables
// that the lost part named, and it steps over holes in its log. The rule here is that a state is a prefix of the
// store's writes: the tables of a manifest's intact start, if they are all there, and then the logged batches for as
// long as their sequence numbers follow one another. A torn write and damage look the same, and both only shorten that
// prefix. Whether it is long enough is for the caller to say, who knows what else holds the writes.
import { copyFile, mkdir, open, readdir, readFile, rename, rm, stat, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { loadLevel } from "./addon.ts";
import { replaceFile, syncFolder } from "./durable-file.ts";
import { batchesOf, type LoggedBatch, type Manifest, readManifest, valueIn } from "./leveldb-files.ts";

const CURRENT = "CURRENT";
const TRIAL_FOLDER = "trial";
/** What is cut off or left out is kept under this ending, which LevelDB ignores. */
const KEPT_SUFFIX = ".torn";
const [MANIFEST, LOG, TABLE] = [/^MANIFEST-\d+$/, /^\d+\.log$/, /^\d+\.ldb$/];

const numberOf = (name: string): number => Number(/\d+/.exec(name)?.[0] ?? 0);
const fileName = (number: number, ending: string): string => `${String(number).padStart(6, "0")}.${ending}`;

/** The files of a store that is locked and not open. */
export class StoreInspection {
  /** What is wrong with the files, in words. With none, the state is all that the files were given. */
  readonly flaws: string[] = [];
  readonly #folder: string;
  /** The oldest first. */
  readonly #names: readonly string[];
  /** None if the state is the empty store. */
  #manifest: (Manifest & { readonly name: string }) | undefined;
  readonly #batches: LoggedBatch[] = [];
  /** How many bytes stay of each file that is not taken whole. */
  readonly #cuts = new Map<string, number>();

  static async of(folder: string): Promise<StoreInspection> {
    const names = (await readdir(folder)).sort((a, b) => numberOf(a) - numberOf(b));
    const inspection = new StoreInspection(folder, names);
    await inspection.#chooseManifest();
    await inspection.#readLogs();
    return inspection;
  }

  private constructor(folder: string, names: readonly string[]) {
    this.#folder = folder;
    this.#names = names;
  }

  /** Whether any file has writes in it, be they readable or not. */
  async hasWrites(): Promise<boolean> {
    const files = await Promise.all([...this.#all(LOG), ...this.#all(TABLE)].map((name) => stat(this.#path(name))));
    return files.some(({ size }) => size > 0);
  }

  /** What the store would hold under a key if it were opened. */
  async get(key: Buffer): Promise<Buffer | undefined> {
    for (const batch of this.#batches.toReversed()) {
      const value = valueIn(batch, key);
      if (value !== undefined) return value ?? undefined;
    }
    return this.#getFromTables(key);
  }

  /** Leaves only the files of the state that was found. If this is cut short, the next inspection finds that state. */
  async mend(): Promise<void> {
    if (this.flaws.length === 0) return;
    const manifest = this.#manifest;
    if (manifest) replaceFile(this.#path(CURRENT), `${manifest.name}\n`);
    else await rm(this.#path(CURRENT), { force: true });
    // The newest first, so that no log is ever left behind a gap that can no longer be seen.
    for (const name of this.#names.toReversed()) {
      const isUnused = manifest
        ? MANIFEST.test(name) && name !== manifest.name
        : MANIFEST.test(name) || TABLE.test(name);
      const keptBytes = isUnused ? 0 : this.#cuts.get(name);
      if (keptBytes !== undefined) await this.#cut(name, keptBytes);
    }
  }

  #path(name: string): string {
    return join(this.#folder, name);
  }

  #all(kind: RegExp): string[] {
    return this.#names.filter((name) => kind.test(name));
  }

  /**
   * The newest manifest that describes a state. CURRENT does not decide: LevelDB deletes the files of the manifest before
   * while the new CURRENT may not be on the disk yet.
   */
  async #chooseManifest(): Promise<void> {
    for (const name of this.#all(MANIFEST).reverse()) {
      const file = await readFile(this.#path(name));
      const manifest = readManifest(file);
      const intactBytes = manifest?.intactBytes ?? 0;
      if (!manifest || intactBytes < file.length) {
        this.flaws.push(`${name} is damaged or cut short at byte ${intactBytes}`);
        this.#cuts.set(name, intactBytes);
      }
      if (!manifest || !(await this.#hasTables(name, manifest))) continue;
      this.#manifest = { ...manifest, name };
      break;
    }
    const current = this.#names.includes(CURRENT) ? await readFile(this.#path(CURRENT), "latin1") : undefined;
    if (this.#manifest) {
      if (current !== `${this.#manifest.name}\n`) this.flaws.push(`${CURRENT} does not name ${this.#manifest.name}`);
    } else if (this.flaws.length === 0 && (current !== undefined || (await this.hasWrites()))) {
      this.flaws.push("its MANIFEST is missing");
    }
  }

  async #hasTables(manifestName: string, { tables }: Manifest): Promise<boolean> {
    const names = new Set(this.#names);
    for (const [number, sizeBytes] of tables) {
      const name = fileName(number, "ldb");
      if (names.has(name) && (await stat(this.#path(name))).size >= sizeBytes) continue;
      this.flaws.push(`${name}, which ${manifestName} needs, is missing or cut short`);
      return false;
    }
    return true;
  }

  async #readLogs(): Promise<void> {
    const first = this.#manifest?.logNumber ?? 0;
    const logs = this.#all(LOG).filter((name) => numberOf(name) >= first);
    let isWhole = this.#manifest !== undefined;
    if (first > 0 && logs[0] !== fileName(first, "log")) {
      // LevelDB deletes a log only after a later record of the manifest has named another.
      this.flaws.push(`${fileName(first, "log")} is missing, or ${this.#manifest?.name} has lost its end`);
      isWhole = false;
    }
    for (const name of logs) {
      if (isWhole) isWhole = this.#takeBatches(name, await readFile(this.#path(name)), name === logs[0]);
      else this.#cuts.set(name, 0);
    }
  }

  /** Says whether the whole log continues the state. */
  #takeBatches(name: string, log: Buffer, isFirst: boolean): boolean {
    let intactBytes = 0;
    for (const batch of batchesOf(log)) {
      // An empty log before this one may have been emptied, and nothing would tell.
      const expected = this.#batches.at(-1)?.nextSequence ?? (isFirst ? batch.firstSequence : undefined);
      if (batch.firstSequence !== expected) break;
      this.#batches.push(batch);
      intactBytes = batch.end;
    }
    if (intactBytes === log.length) return true;
    this.flaws.push(`${name} is damaged, cut short or lacks earlier writes at byte ${intactBytes}`);
    this.#cuts.set(name, intactBytes);
    return false;
  }

  /** Lets LevelDB read the tables through links in a folder of its own, where it may delete what it likes. */
  async #getFromTables(key: Buffer): Promise<Buffer | undefined> {
    const manifest = this.#manifest;
    if (!manifest || manifest.tables.size === 0) return undefined;
    const trial = this.#path(TRIAL_FOLDER);
    await rm(trial, { recursive: true, force: true });
    await mkdir(trial);
    try {
      for (const number of manifest.tables.keys()) {
        await symlink(this.#path(fileName(number, "ldb")), join(trial, fileName(number, "ldb")));
      }
      const file = await readFile(this.#path(manifest.name));
      await writeFile(join(trial, manifest.name), file.subarray(0, manifest.intactBytes));
      await writeFile(join(trial, CURRENT), `${manifest.name}\n`);
      const database = new (await loadLevel())<Buffer, Buffer>(trial, {
        keyEncoding: "buffer",
        valueEncoding: "buffer",
      });
      await database.open();
      return await database.get(key).finally(() => database.close());
    } finally {
      await rm(trial, { recursive: true, force: true });
    }
  }

  async #cut(name: string, keptBytes: number): Promise<void> {
    const path = this.#path(name);
    if (keptBytes === 0) {
      await rename(path, path + KEPT_SUFFIX);
      return syncFolder(this.#folder);
    }
    await copyFile(path, path + KEPT_SUFFIX);
    const file = await open(path, "r+");
    await file
      .truncate(keptBytes)
      .then(() => file.sync())
      .finally(() => file.close());
  }
}
