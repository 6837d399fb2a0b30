import type { Disk } from "../../disk.ts";
import type { SeededRandom } from "../seeded-random.ts";

interface File {
  bytes: Buffer;
  syncedLength: number;
  /** Zeros follow the bytes, until the file is closed or cut. */
  isPadded: boolean;
}

const PADDING_BYTES = 100;

function contentOf({ bytes, isPadded }: File): Buffer {
  return isPadded ? Buffer.concat([bytes], bytes.length + PADDING_BYTES) : bytes;
}

export class DiskFullError extends Error {}

/** A folder whose unsynced bytes outlive a process, but not a power loss. */
export class SimulatedDisk {
  /** An append then writes half of its bytes and fails. */
  full = false;
  readonly #files = new Map<string, File>();

  /** `wait` takes the time of one operation, and never ends if the process dies meanwhile. */
  open(path: string, wait: () => Promise<void>): Disk {
    const files = this.#files;
    const isFull = (): boolean => this.full;
    const find = (name: string): File => {
      const file = files.get(name);
      if (!file) throw new Error(`${path}/${name} does not exist`);
      return file;
    };
    const change = async (effect: () => void): Promise<void> => {
      await wait();
      effect();
      await wait();
    };
    const readSync = (name: string, offset: number, length: number): Buffer =>
      contentOf(find(name)).subarray(offset, offset + length);
    return {
      path,
      list: async () => [...files.keys()],
      size: async (name) => contentOf(find(name)).length,
      read: async (name, offset, length) => readSync(name, offset, length),
      readSync,
      async create(name, options) {
        const file: File = { bytes: Buffer.alloc(0), syncedLength: 0, isPadded: options?.isPadded === true };
        await change(() => files.set(name, file));
        return {
          async append(buffers) {
            const [added, cutShort] = [Buffer.concat(buffers), isFull()];
            file.bytes = Buffer.concat([file.bytes, added.subarray(0, cutShort ? added.length >> 1 : added.length)]);
            await wait();
            if (cutShort) throw new DiskFullError(`${path} is full`);
            file.syncedLength = file.bytes.length;
          },
          close: () =>
            change(() => {
              file.isPadded = false;
            }),
        };
      },
      truncate: (name, length) =>
        change(() => files.set(name, { bytes: readSync(name, 0, length), syncedLength: length, isPadded: false })),
      rename: (from, to) => change(() => files.set(to, find(from)).delete(from)),
      remove: (name) => change(() => find(name) && files.delete(name)),
    };
  }

  /** A write under way is lost, cut short, or left with a hole of zeros or of garbage. */
  losePower(random: SeededRandom): void {
    for (const file of this.#files.values()) {
      const unsynced = file.bytes.length - file.syncedLength;
      if (unsynced === 0) continue;
      const somewhere = (): number => file.syncedLength + random.below(unsynced + 1);
      const bytes = Buffer.from(file.bytes);
      if (random.chance(0.5)) {
        const ends = [somewhere(), somewhere()];
        bytes.fill(random.pick([0, random.below(256)]), Math.min(...ends), Math.max(...ends));
      }
      file.bytes = bytes.subarray(0, random.pick([file.syncedLength, somewhere(), bytes.length]));
      file.syncedLength = file.bytes.length;
    }
  }
}
