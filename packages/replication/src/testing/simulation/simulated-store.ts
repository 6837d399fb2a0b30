import type { AppliedPosition } from "@sherd/protocol";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { NO_POSITION, type StateMachine } from "../../core/state-machine.ts";

/** The state is a digest of every value applied, in order. */
export interface StoreVersion {
  readonly digest: number;
  readonly position: AppliedPosition;
}

export function extendDigest(digest: number, data: Buffer): number {
  return (Math.imul(digest, 0x01000193) + data.readUInt32LE(0)) >>> 0;
}

/** Behaves as LevelDB does: writes are atomic and ordered, and a power loss takes any number of the unsynced ones. */
export class SimulatedStore {
  restores = 0;
  /** The synced version, and those written since. */
  #versions: StoreVersion[] = [{ digest: 0, position: NO_POSITION }];

  get current(): StoreVersion {
    return this.#versions[this.#versions.length - 1];
  }

  open(wait: () => Promise<void>): StateMachine {
    const sync = async (): Promise<void> => {
      const version = this.current;
      await wait();
      this.#versions = this.#versions.slice(Math.max(0, this.#versions.indexOf(version)));
    };
    return {
      position: this.current.position,
      sync,
      apply: (entries, position) => {
        const digest = entries.reduce((sum, entry) => extendDigest(sum, entry.data), this.current.digest);
        this.#versions.push({ digest, position });
        return wait();
      },
      snapshot: () => {
        const bytes = Buffer.alloc(4);
        bytes.writeUInt32LE(this.current.digest);
        const pieces = [bytes.subarray(0, 1), bytes.subarray(1)];
        return { next: () => wait().then(() => pieces.shift() ?? null), release: () => void pieces.splice(0) };
      },
      restore: async (pieces, position) => {
        this.#versions.push({ digest: 0xdead, position: NO_POSITION });
        await sync();
        const received: Buffer[] = [];
        for await (const piece of pieces) received.push(piece);
        await wait();
        this.#versions.push({ digest: Buffer.concat(received).readUInt32LE(0), position });
        await sync();
        this.restores++;
      },
    };
  }

  losePower(random: SeededRandom): void {
    this.#versions = [random.pick(this.#versions)];
  }
}
