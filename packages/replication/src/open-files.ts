// Opening a member's files. The store holds some prefix of the set's writes, and the log must hold all the rest.
// Both are read first, and neither is changed unless they fit together.
import type { Logger } from "@sherd/protocol";
import { Store, type StoreInspection, type StoreOptions } from "@sherd/storage";
import { votersOf } from "./core/membership.ts";
import { DamageError, type Disk } from "./host/disk.ts";
import { openNodeDisk } from "./host/node-disk.ts";
import { DurableLog, type LogLimits } from "./log/durable-log.ts";
import type { MemberFolder } from "./member-folder.ts";
import { SNAPSHOT_FILE } from "./snapshots/snapshot-file.ts";
import { inspectIndex, inspectMembership } from "./store-machine.ts";

export interface MemberFiles {
  readonly store: Store;
  readonly disk: Disk;
  /** Read, and not yet resumed. */
  readonly log: DurableLog;
}

export interface FileOptions extends Omit<StoreOptions, "approve"> {
  readonly randomId: () => string;
  readonly limits: LogLimits;
  readonly logger: Logger;
}

/** Without its log, a member has lost its vote. It can go on only by following others. */
async function checkWithoutLog(folder: MemberFolder, found: StoreInspection): Promise<void> {
  const membership = await inspectMembership(found);
  const wasAlone = folder.peers ? folder.peers.length === 0 : votersOf(membership).length === 1;
  if (wasAlone || (found.flaws.length > 0 && (await found.hasWrites()))) {
    throw new DamageError(`the log in ${folder.logPath} is missing`);
  }
}

async function checkReach(folder: MemberFolder, found: StoreInspection, log: DurableLog): Promise<void> {
  const index = log.baseIndex === 0 ? 0 : await inspectIndex(found);
  if (index >= log.baseIndex) return;
  const cause =
    found.flaws.length > 0 ? `${folder.storePath}: ${found.flaws.join("; ")}` : `${folder.storePath} has lost writes`;
  throw new DamageError(`${cause}. So the data ends at entry ${index}, but the log in ${folder.logPath} starts later`);
}

/** Throws an error for which `isDamage` holds, with every file as it was, if the member would lack writes. */
export async function openFiles(folder: MemberFolder, options: FileOptions): Promise<MemberFiles> {
  let opened: Omit<MemberFiles, "store"> | undefined;
  const approve = async (found: StoreInspection): Promise<void> => {
    const disk = await openNodeDisk(folder.logPath);
    const log = await DurableLog.inspect(disk, options.randomId, options.limits);
    if (log.isNew) await checkWithoutLog(folder, found);
    // A snapshot that was being restored replaces whatever the store holds.
    else if (!(await disk.list()).includes(SNAPSHOT_FILE)) await checkReach(folder, found, log);
    if (found.flaws.length > 0) {
      options.logger.warn({ flaws: found.flaws }, "the store's files are torn or damaged; the log makes up for it");
    }
    opened = { disk, log };
  };
  const store = await Store.open(folder.storePath, { ...options, approve });
  return { store, ...(opened as Omit<MemberFiles, "store">) };
}
