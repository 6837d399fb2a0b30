import {
  type Logger,
  type Member,
  type Membership,
  type Network,
  PEER_MESSAGE,
  type ProtocolVersions,
  type Seat,
} from "@sherd/protocol";
import { type Runtime, SYSTEM_RUNTIME } from "@sherd/runtime";
import type { Store } from "@sherd/storage";
import { RetiredError, votersOf } from "./core/membership.ts";
import { DEFAULT_TIMING, type Timing } from "./core/timing.ts";
import { Driver, type DriverOptions } from "./driver.ts";
import { DamageError } from "./host/disk.ts";
import { nodeEnvironment } from "./host/environment.ts";
import { DEFAULT_LOG_LIMITS, type LogLimits } from "./log/durable-log.ts";
import { isDamage, MemberFolder } from "./member-folder.ts";
import { serveMember } from "./member-methods.ts";
import { checkSeats, newSeat } from "./membership-change.ts";
import { openFiles } from "./open-files.ts";
import { Replica } from "./replica.ts";
import { type StoreHooks, StoreMachine } from "./store-machine.ts";
import { watchForTrouble } from "./trouble.ts";
import { serveVitals } from "./vitals.ts";

export interface MemberOptions {
  readonly dir: string;
  /** The set's name. */
  readonly name: string;
  readonly network: Network;
  readonly runtime?: Runtime;
  /** The founders. A member that is not among them waits to be added. Once the set exists, its log rules. */
  readonly members: readonly Member[];
  readonly log: Logger;
  readonly cacheBytes?: number;
  /** Called once if the member stops for good, as on a corrupt file or a full disk. Call `stop` then too. */
  readonly onFailure: (error: Error) => void;
  readonly timing?: Timing;
  readonly limits?: LogLimits;
  readonly versions?: ProtocolVersions;
}

export interface OpenMember {
  /** For reading. Every change goes through `replica.propose`, as packed records whose keys do not begin with 0. */
  readonly store: Store;
  readonly replica: Replica;
  /** Joins the set. The store does not change before this, so load from it first. */
  start(hooks: StoreHooks): void;
  /** Hands over if this is the primary, and closes the log and the store. */
  stop(): Promise<void>;
}

/** Only another voter is sure to have all that a member has lost. */
function canBeRebuilt({ members, network }: MemberOptions, folder: MemberFolder): boolean {
  if (folder.peers) return folder.peers.length > 0;
  return folder.wasRebuilt || members.length !== 1 || members[0].address !== network.address;
}

function explainLoneDamage(error: Error, folder: MemberFolder): DamageError {
  return new DamageError(
    `${error.message}. No other member has this one's data, so its files are left as they are. Put the file back from ` +
      `a copy, restore a backup, or see what is intact with: sherd recover --dir ${folder.path}`,
    { cause: error },
  );
}

/**
 * Opens a member's store and log. After damage to any file it has all its data, or starts empty if it has a set to
 * rebuild it, or else refuses.
 */
export async function openMember(options: MemberOptions): Promise<OpenMember> {
  const { members, network, log } = options;
  const seats = members.map((member) => newSeat(member.address, member));
  const isFounder = seats.some((seat) => seat.address === network.address);
  if (isFounder) checkSeats(seats);
  const folder = new MemberFolder(options.dir);
  folder.checkNotRetired();
  const open = async (): Promise<OpenMember> => {
    const reason = await folder.setAsideIfDamaged();
    if (reason !== undefined) {
      log.warn({ reason, movedTo: folder.setAsidePath }, "this member's files are damaged; its set will rebuild it");
    }
    const mayFound = isFounder && !folder.wasRebuilt && folder.peers === undefined;
    return openFolder(options, folder, mayFound ? seats : []);
  };
  try {
    return await open();
  } catch (error) {
    if (!isDamage(error)) throw error;
    if (!canBeRebuilt(options, folder)) throw explainLoneDamage(error, folder);
    folder.noteDamage(error);
    return open();
  }
}

/** Gives what a member does before each write to its log: it brings the small files beside the log up to date. */
function folderKeeper(folder: MemberFolder, store: Store): (driver: Driver) => void {
  let noted: Membership | null = null;
  return ({ raft, log, hasJoined }) => {
    // A member that is started among older ones reaches none of them, so its folder stays fit for their release.
    store.upgradeFormat();
    if (!hasJoined || raft.state.membership === noted) return;
    noted = raft.state.membership;
    folder.notePeers(votersOf(noted).flatMap((seat) => (seat.voterId === log.folderId ? [] : [seat.address])));
  };
}

async function openFolder(options: MemberOptions, folder: MemberFolder, founders: Seat[]): Promise<OpenMember> {
  const { network, log: logger, cacheBytes, limits = DEFAULT_LOG_LIMITS } = options;
  const environment = nodeEnvironment((options.runtime ?? SYSTEM_RUNTIME).clock);
  let driver: Driver | undefined;
  const { store, disk, log } = await openFiles(folder, {
    cacheBytes,
    limits,
    logger,
    randomId: environment.randomId,
    onFailure: (error) => driver?.fail(error),
  });
  try {
    const machine = new StoreMachine(store);
    const driverOptions: DriverOptions = {
      setName: options.name,
      address: network.address,
      founders,
      disk,
      machine,
      environment,
      timing: options.timing ?? DEFAULT_TIMING,
      limits,
      versions: options.versions,
      logger,
      beforeWrite: folderKeeper(folder, store),
      send: (to, envelope) => network.send(to, PEER_MESSAGE, envelope),
      onFailure(error) {
        let explained = error;
        try {
          if (error instanceof RetiredError) explained = folder.retire(error.message);
          if (isDamage(error) && canBeRebuilt(options, folder)) folder.noteDamage(error);
        } catch (cause) {
          logger.error({ err: cause }, `empty ${options.dir} to have the set rebuild this member`);
        }
        options.onFailure(explained);
      },
    };
    driver = await Driver.open(driverOptions, log);
    watchForTrouble(network, driver, logger);
    return assemble(network, store, machine, driver);
  } catch (error) {
    await store.close();
    throw error;
  }
}

export function assemble(network: Network, store: Store, machine: StoreMachine, driver: Driver): OpenMember {
  const replica = new Replica(driver);
  let stopped: Promise<void> | undefined;
  return {
    store,
    replica,
    start(hooks) {
      machine.hooks = hooks;
      serveMember(network, replica);
      serveVitals(network, replica, store);
      network.onRefusal?.((address) => driver.suspect(address));
      driver.start();
    },
    stop() {
      stopped ??= replica.stop().finally(() => store.close());
      return stopped;
    },
  };
}
