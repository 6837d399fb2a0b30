// A backup's files. The list of checksums is written last, so a folder without it is an unfinished backup.

import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { chmod, mkdir, open, readdir, readFile, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { replaceFile, syncFolder } from "@sherd/storage";
import { showProgress } from "../terminal/terminal.ts";
import { decodeManifest, encodeManifest, type Manifest } from "./manifest.ts";

const CHECKSUMS = "SHA256SUMS";
const MANIFEST = "manifest.bson";
const USERS_KEY = "users.key";
const PRIVATE_MODE = 0o600;

/** Gives the manifest of a finished backup. What an unfinished one has left is removed, if the folder has nothing else. */
export async function takeUpBackup(folder: string): Promise<Manifest | undefined> {
  const names = existsSync(folder) ? await readdir(folder) : [];
  if (names.includes(CHECKSUMS)) return (await verifyBackup(folder)).manifest;
  const isOwn = (name: string): boolean =>
    /^\d{6}\.bson\.gz$/.test(name) || [MANIFEST, USERS_KEY].includes(name) || name.startsWith(CHECKSUMS);
  if (names.every(isOwn)) for (const name of names) await rm(join(folder, name));
  return undefined;
}

export class BackupWriter {
  readonly #folder: string;
  readonly #checksums = new Map<string, string>();
  #dataFiles = 0;

  private constructor(folder: string) {
    this.#folder = folder;
  }

  static async create(folder: string): Promise<BackupWriter> {
    await mkdir(folder, { recursive: true });
    if ((await readdir(folder)).length > 0)
      throw new Error(`${folder} is not empty; give a new folder for each backup`);
    await chmod(folder, 0o700);
    return new BackupWriter(folder);
  }

  /** Gives the new file's name. */
  async writeDocuments(chunks: AsyncIterable<Buffer>): Promise<string> {
    const name = `${String(++this.#dataFiles).padStart(6, "0")}.bson.gz`;
    await pipeline(chunks, createGzip({ level: 1, chunkSize: 256 * 1024 }), (zipped) => this.#write(name, zipped));
    return name;
  }

  async remove(name: string): Promise<void> {
    this.#checksums.delete(name);
    await rm(join(this.#folder, name));
  }

  async finish(manifest: Manifest, usersKey: Buffer): Promise<void> {
    if (manifest.users.length > 0) await this.#write(USERS_KEY, [usersKey]);
    await this.#write(MANIFEST, [encodeManifest(manifest)]);
    await syncFolder(this.#folder);
    const lines = [...this.#checksums].map(([name, sum]) => `${sum}  ${name}\n`);
    replaceFile(join(this.#folder, CHECKSUMS), lines.join(""), PRIVATE_MODE);
    await syncFolder(dirname(resolve(this.#folder)));
  }

  async #write(name: string, chunks: AsyncIterable<Buffer | string> | Buffer[]): Promise<void> {
    const hash = createHash("sha256");
    const file = await open(join(this.#folder, name), "wx", PRIVATE_MODE);
    try {
      for await (const chunk of chunks) {
        hash.update(chunk);
        await file.appendFile(chunk);
      }
      await file.sync();
    } catch (error) {
      await rm(join(this.#folder, name));
      throw error;
    } finally {
      await file.close();
    }
    this.#checksums.set(name, hash.digest("hex"));
  }
}

/** Checks every file, and gives the manifest and the key to its users. */
export async function verifyBackup(folder: string): Promise<{ manifest: Manifest; usersKey: Buffer | undefined }> {
  if (!(await readdir(folder)).includes(CHECKSUMS))
    throw new Error(`${folder} has no ${CHECKSUMS}: it is no backup, or one that was never finished`);
  const lines = (await readFile(join(folder, CHECKSUMS), "utf8")).matchAll(/^([0-9a-f]{64}) {2}(\w[\w.]*)$/gm);
  const checksums = new Map([...lines].map(([, sum, name]) => [name, sum]));
  const verified = async (name: string): Promise<string> => {
    const path = join(folder, name);
    if (!checksums.has(name)) throw new Error(`the backup is damaged: ${CHECKSUMS} does not list ${name}`);
    if (!existsSync(path)) throw new Error(`the backup is damaged: ${name} is missing`);
    const hash = createHash("sha256");
    for await (const chunk of createReadStream(path)) hash.update(chunk);
    if (hash.digest("hex") !== checksums.get(name))
      throw new Error(`the backup is damaged: ${name} does not match its checksum`);
    return path;
  };
  const manifest = decodeManifest(await readFile(await verified(MANIFEST)));
  for (const [i, { file }] of manifest.collections.entries()) {
    showProgress("verifying the backup", i / manifest.collections.length);
    if (file !== undefined) await verified(file);
  }
  return { manifest, usersKey: manifest.users.length > 0 ? await readFile(await verified(USERS_KEY)) : undefined };
}
