import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import type { AppendFile, Disk } from "../../host/disk.ts";

interface File {
  bytes: Buffer;
  syncedLength: number;
  /** What shows through beyond the bytes, until the file is closed or cut. */
  padding: Buffer;
}

const NO_PADDING = Buffer.alloc(0);
const ZEROS = Buffer.alloc(1000);

function contentOf({ bytes, padding }: File): Buffer {
  return padding.length > bytes.length ? Buffer.concat([bytes, padding.subarray(bytes.length)]) : bytes;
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
    const appendTo = (file: File): AppendFile => ({
      async append(buffers) {
        const [added, cutShort] = [Buffer.concat(buffers), isFull()];
        file.bytes = Buffer.concat([file.bytes, added.subarray(0, cutShort ? added.length >> 1 : added.length)]);
        await wait();
        if (cutShort) throw new DiskFullError(`${path} is full`);
        file.syncedLength = file.bytes.length;
      },
      close: () =>
        change(() => {
          file.padding = NO_PADDING;
        }),
    });
    const start = async (name: string, padding: Buffer): Promise<AppendFile> => {
      const file: File = { bytes: Buffer.alloc(0), syncedLength: 0, padding };
      await change(() => files.set(name, file));
      return appendTo(file);
    };
    return {
      path,
      list: async () => [...files.keys()],
      size: async (name) => contentOf(find(name)).length,
      read: async (name, offset, length) => readSync(name, offset, length),
      readSync,
      create: (name, options) => start(name, options?.isPadded ? ZEROS : NO_PADDING),
      overwrite: (name) => start(name, contentOf(find(name))),
      jot: async (name, bytes) => void files.set(name, { bytes, syncedLength: 0, padding: NO_PADDING }),
      truncate: (name, length) =>
        change(() => files.set(name, { bytes: readSync(name, 0, length), syncedLength: length, padding: NO_PADDING })),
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
