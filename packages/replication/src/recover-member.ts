// Forced recovery: a stopped member becomes the only voter of its set, with whatever its own files hold.
//
// The member gets a new log. It starts at the store's position, has every entry that can be read after it, and ends
// in a membership with a new set id, in a far higher term. The next start elects the member and commits all of that.
// The membership names the old id, by which the member and the routers know the old members and turn them away.
import { existsSync } from "node:fs";
import { copyFile, link, mkdir, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { type AppliedPosition, EntryKind, type LogEntry, type Membership } from "@sherd/protocol";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import { Store, type StoreInspection, syncFolder } from "@sherd/storage";
import { HybridClock, wallTimeMs } from "./core/hybrid-clock.ts";
import { decodeMembership, encodeMembership } from "./core/membership.ts";
import { NO_DATA } from "./driver.ts";
import { nodeEnvironment } from "./host/environment.ts";
import { openNodeDisk } from "./host/node-disk.ts";
import { DEFAULT_LOG_LIMITS, DurableLog } from "./log/durable-log.ts";
import { type SalvagedLog, salvageLog } from "./log/salvage-log.ts";
import { MemberFolder } from "./member-folder.ts";
import { newSeat } from "./membership-change.ts";
import { SNAPSHOT_FILE } from "./snapshots/snapshot-file.ts";
import { inspectPosition } from "./store-machine.ts";

/** More elections than the lost members can have held. Shards obey the config member with the highest term. */
const TERM_LEAP = 1_000_000;
const CACHE_BYTES = 8 * 1024 * 1024;

/** What a recovery would keep and lose. */
export interface RecoveryOutlook {
  /** The last entry that is kept, and when it was written. */
  readonly lastIndex: number;
  readonly lastWrite: Date;
  /** How many later entries this member is known to have had. */
  readonly lostEntries: number;
  /** What is wrong with the store's files. */
  readonly flaws: readonly string[];
  /** The addresses of the members that are left out. */
  readonly others: readonly string[];
  /** Where the files that are replaced will be kept. */
  readonly keptIn: string;
}

interface Remains {
  readonly position: AppliedPosition;
  readonly log: SalvagedLog;
  readonly membership: Membership;
}

async function readRemains(folder: MemberFolder, found: StoreInspection): Promise<Remains> {
  const disk = await openNodeDisk(folder.logPath);
  if ((await disk.list()).includes(SNAPSHOT_FILE)) {
    throw new Error(`${folder.path} was being replaced by a copy from its set. Start the member once to finish that`);
  }
  const position = await inspectPosition(found);
  const log = await salvageLog(disk, position);
  const newest = log.entries.findLast(({ kind }) => kind === EntryKind.Membership);
  const membership = newest ? decodeMembership(newest.data) : position.membership;
  if (membership) return { position, log, membership };
  const cause = found.flaws.length > 0 ? ` (${found.flaws.join("; ")})` : "";
  throw new Error(
    `${folder.path} holds no data that can be recovered${cause}. Use another member, or restore a backup`,
  );
}

function ownSeat({ membership: { seats }, log }: Remains): Membership["seats"][number] | undefined {
  return seats.length === 1 ? seats[0] : seats.find(({ voterId }) => voterId === log.folderId);
}

/** Opening a damaged store deletes the tables that it no longer names. Tables never change, so a link is a copy. */
async function keepStoreFiles(from: string, to: string): Promise<void> {
  await mkdir(to, { recursive: true });
  for (const entry of await readdir(from, { withFileTypes: true })) {
    // Closing any descriptor of the lock file would release the lock.
    if (!entry.isFile() || entry.name === "LOCK") continue;
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.name.endsWith(".ldb")) await link(source, target).catch(() => copyFile(source, target));
    else await copyFile(source, target);
  }
  await syncFolder(to);
}

async function writeNewLog(path: string, remains: Remains): Promise<void> {
  const { position, log: old, membership } = remains;
  const { randomId } = nodeEnvironment(SYSTEM_CLOCK);
  await rm(path, { recursive: true, force: true });
  const log = await DurableLog.inspect(await openNodeDisk(path), randomId, DEFAULT_LOG_LIMITS);
  log.reset(position.index, position.term);
  log.setTerm(old.term + TERM_LEAP, null);
  // A new member that replayed an old membership would take itself for one of the old set.
  const blank = (entry: LogEntry): LogEntry => ({ ...entry, kind: EntryKind.Clock, data: NO_DATA });
  for (const entry of old.entries) log.append(entry.kind === EntryKind.Membership ? blank(entry) : entry);
  // The member puts in its address when it is elected.
  const { address = "", priority = 1, tags } = ownSeat(remains) ?? {};
  const data = encodeMembership({
    setId: log.folderId,
    seats: [{ ...newSeat(address, { priority: priority || 1, tags }), voterId: log.folderId }],
    formerIds: [...(membership.formerIds ?? []), membership.setId],
  });
  const clock = new HybridClock(() => SYSTEM_CLOCK.now());
  clock.observe((old.entries.at(-1) ?? position).time);
  log.append({ index: log.lastIndex + 1, term: log.term, time: clock.next(), kind: EntryKind.Membership, data });
  await log.sync().finally(() => log.close());
}

/** `confirm` is asked before any file is changed, and throws to leave them all as they are. */
export async function recoverMember(dir: string, confirm: (outlook: RecoveryOutlook) => Promise<void>): Promise<void> {
  const folder = new MemberFolder(dir);
  if (!existsSync(folder.storePath) && !existsSync(folder.logPath)) {
    throw new Error(
      `${dir} is no member's folder. In the folder of a cluster, name one such as ${join(dir, "shard0000-0")}`,
    );
  }
  folder.checkNotRetired();
  const keptIn = join(dir, `before-recovery-${new Date().toISOString().replace(/[-:]/g, "")}`);
  let remains: Remains | undefined;
  const approve = async (found: StoreInspection): Promise<void> => {
    remains = await readRemains(folder, found);
    const { index, time } = remains.log.entries.at(-1) ?? remains.position;
    const own = ownSeat(remains);
    await confirm({
      lastIndex: index,
      lastWrite: new Date(wallTimeMs(time)),
      lostEntries: Math.max(0, remains.log.lastIndex - index),
      flaws: found.flaws,
      others: remains.membership.seats.filter((seat) => seat !== own).map(({ address }) => address),
      keptIn,
    });
    await mkdir(keptIn);
    if (found.flaws.length > 0) await keepStoreFiles(folder.storePath, join(keptIn, "store"));
  };
  const store = await Store.open(folder.storePath, { cacheBytes: CACHE_BYTES, approve });
  try {
    await store.sync();
    store.upgradeFormat();
    const draft = `${folder.logPath}.new`;
    await writeNewLog(draft, remains as Remains);
    await folder.standAlone();
    await rename(folder.logPath, join(keptIn, "log"));
    await rename(draft, folder.logPath);
    await syncFolder(dir);
  } finally {
    await store.close();
  }
}
