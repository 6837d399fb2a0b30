import {
  type Logger,
  type Member,
  type Network,
  PEER_MESSAGE,
  type ProtocolVersions,
  type Seat,
} from "@sherd/protocol";
import { type Runtime, SYSTEM_RUNTIME } from "@sherd/runtime";
import { Store } from "@sherd/storage";
import { DEFAULT_TIMING, type Timing } from "./core/timing.ts";
import { Driver } from "./driver.ts";
import { nodeEnvironment } from "./environment.ts";
import { DEFAULT_LOG_LIMITS, type LogLimits } from "./log/durable-log.ts";
import { isDamage, MemberFolder } from "./member-folder.ts";
import { serveMember } from "./member-methods.ts";
import { checkSeats, newSeat } from "./membership-change.ts";
import { openNodeDisk } from "./node-disk.ts";
import { Replica } from "./replica.ts";
import { salvageStore } from "./salvage-store.ts";
import { type StoreHooks, StoreMachine } from "./store-machine.ts";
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

/** Opens a member's store and log. One whose files are damaged starts empty, if it has a set to rebuild it. */
export async function openMember(options: MemberOptions): Promise<OpenMember> {
  const { members, network, log } = options;
  const seats = members.map((member) => newSeat(member.address, member));
  const isFounder = seats.some((seat) => seat.address === network.address);
  if (isFounder) checkSeats(seats);
  const folder = new MemberFolder(options.dir);
  const open = async (): Promise<OpenMember> => {
    const reason = await folder.setAsideIfDamaged();
    if (reason !== undefined) {
      log.warn({ reason, movedTo: folder.setAsidePath }, "this member's files are damaged; its set will rebuild it");
    }
    return openFolder(options, folder, isFounder && !folder.wasRebuilt ? seats : []);
  };
  try {
    return await open();
  } catch (error) {
    if (!isDamage(error) || (isFounder && seats.length === 1)) throw error;
    folder.noteDamage(error);
    return open();
  }
}

async function openFolder(options: MemberOptions, folder: MemberFolder, founders: Seat[]): Promise<OpenMember> {
  const { network, log, cacheBytes } = options;
  let driver: Driver | undefined;
  const openStore = (): Promise<Store> =>
    Store.open(folder.storePath, { cacheBytes, onFailure: (error) => driver?.fail(error) });
  const store = await openStore().catch(async (error: unknown) => {
    const copy = isDamage(error) && (await salvageStore(folder.storePath));
    if (!copy) throw error;
    log.warn({ copy }, "the store's last writes are damaged; taking them from the replicated log again");
    return openStore();
  });
  try {
    const machine = new StoreMachine(store);
    driver = await Driver.open({
      setName: options.name,
      address: network.address,
      founders,
      disk: await openNodeDisk(folder.logPath),
      machine,
      environment: nodeEnvironment((options.runtime ?? SYSTEM_RUNTIME).clock),
      timing: options.timing ?? DEFAULT_TIMING,
      limits: options.limits ?? DEFAULT_LOG_LIMITS,
      versions: options.versions,
      logger: log,
      // A member that is started among older ones reaches none of them, so its folder stays fit for their release.
      beforeWrite: () => store.upgradeFormat(),
      send: (to, envelope) => network.send(to, PEER_MESSAGE, envelope),
      onFailure(error) {
        try {
          if (isDamage(error) && driver?.hasOtherVoters) folder.noteDamage(error);
        } catch (cause) {
          log.error({ err: cause }, `empty ${options.dir} to have the set rebuild this member`);
        }
        options.onFailure(error);
      },
    });
    return assemble(network, store, machine, driver);
  } catch (error) {
    await store.close();
    throw error;
  }
}

function assemble(network: Network, store: Store, machine: StoreMachine, driver: Driver): OpenMember {
  const replica = new Replica(driver);
  let stopped: Promise<void> | undefined;
  return {
    store,
    replica,
    start(hooks) {
      machine.hooks = hooks;
      serveMember(network, replica);
      serveVitals(network, replica, store);
      driver.start();
    },
    stop() {
      stopped ??= replica.stop().finally(() => store.close());
      return stopped;
    },
  };
}
