import { closeSync, fstatSync, mkdirSync, openSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const PAGE_BYTES = 4096;
const EMPTY = Buffer.alloc(0);

/**
 * What a disk is sure to hold of a folder that another process writes to, and what else it may hold. Only what was
 * synced is sure. Of the rest, each page, each file's length and each name reaches the disk or not, in any order.
 */
export class UnsyncedFolder {
  #root;
  /** By inode: a descriptor, which keeps a deleted file readable and its inode from being used again. */
  #held = new Map();
  /** By inode: a file's bytes or a folder's names, as of its last sync. */
  #synced = new Map();

  constructor(path) {
    this.#root = this.#hold(path);
  }

  /** The file or folder at this path has been synced. */
  sync(path) {
    const inode = this.#hold(path);
    this.#synced.set(inode, this.#current(inode));
  }

  /** Writes into `target` one of the states that a loss of power could leave now. */
  losePower(target, random) {
    this.#writeFolder(this.#root, target, random, random.pick([0.1, 0.5, 0.9]));
  }

  close() {
    for (const descriptor of this.#held.values()) closeSync(descriptor);
  }

  #hold(path) {
    const { ino } = statSync(path);
    if (!this.#held.has(ino)) this.#held.set(ino, openSync(path, "r"));
    return ino;
  }

  #isFolder(inode) {
    return fstatSync(this.#held.get(inode)).isDirectory();
  }

  #current(inode) {
    const path = `/proc/self/fd/${this.#held.get(inode)}`;
    if (!this.#isFolder(inode)) return readFileSync(path);
    return new Map(readdirSync(path).map((name) => [name, this.#hold(join(path, name))]));
  }

  #writeFolder(inode, target, random, share) {
    mkdirSync(target, { recursive: true });
    const [synced, current] = [this.#synced.get(inode) ?? new Map(), this.#current(inode)];
    for (const name of new Set([...synced.keys(), ...current.keys()])) {
      const child = (random.chance(share) ? current : synced).get(name);
      if (child === undefined) continue;
      if (this.#isFolder(child)) this.#writeFolder(child, join(target, name), random, share);
      else writeFileSync(join(target, name), this.#mixPages(child, random, share));
    }
  }

  #mixPages(inode, random, share) {
    const [synced, current] = [this.#synced.get(inode) ?? EMPTY, this.#current(inode)];
    const between = Math.round(synced.length + random.fraction() * (current.length - synced.length));
    const bytes = Buffer.alloc(random.pick([synced.length, between, current.length, current.length]));
    synced.copy(bytes);
    for (let at = 0; at < Math.min(bytes.length, current.length); at += PAGE_BYTES) {
      if (random.chance(share)) current.copy(bytes, at, at, at + PAGE_BYTES);
    }
    return bytes;
  }
}
