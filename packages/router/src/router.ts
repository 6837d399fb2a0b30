import type { Doc } from "@sherd/document";
import type { ClusterTime, Logger, Network, RouterStatus, Tags } from "@sherd/protocol";
import { SetClient, ShardClients } from "@sherd/transport";
import { CatalogCache } from "./catalog-cache.ts";
import type { Connection } from "./commands/connection.ts";
import { runCommand } from "./commands/dispatch.ts";
import { RunningOperations } from "./commands/running-operations.ts";
import type { Front } from "./fronts/front.ts";
import { WritingSessions } from "./handshake/writing-sessions.ts";
import { Activity } from "./monitoring/activity.ts";
import { Cursors } from "./reads/cursors.ts";
import { AccessControl } from "./security/access.ts";

export interface RouterOptions {
  readonly network: Network;
  /** Addresses of config members; any one that answers is enough. */
  readonly config: readonly string[];
  readonly log: Logger;
  readonly tags: Tags;
  /** A folder of this router's own, for sorts and groups that spill. */
  readonly scratchDir: string;
  /** Sherd's own version. */
  readonly version: string;
  /** Whether callers must log in. */
  readonly auth: boolean;
  /** A command that takes this long is logged. */
  readonly slowMs: number;
}

/** The state that all commands of one router share. */
export class Router {
  readonly options: RouterOptions;
  readonly log: Logger;
  readonly config: SetClient;
  readonly catalog: CatalogCache;
  readonly shards: ShardClients;
  readonly access: AccessControl;
  readonly cursors: Cursors;
  readonly sessions = new WritingSessions();
  readonly operations = new RunningOperations();
  readonly activity: Activity;
  readonly startedAt: number = Date.now();
  /** The latest time that any reply has carried. */
  clusterTime: ClusterTime = 0;
  /** The open ports, and the address of the one that drivers use. */
  readonly fronts: Front[] = [];
  address = "";

  constructor(options: RouterOptions) {
    this.options = options;
    this.log = options.log;
    this.config = new SetClient(options.network, "the config service", options.config);
    this.catalog = new CatalogCache(this.config, options.log);
    this.access = new AccessControl(this.catalog, options.auth);
    this.shards = new ShardClients(options.network, () => this.catalog.view);
    this.cursors = new Cursors(options.network);
    this.activity = new Activity(options.log, options.slowMs);
  }

  get connectionCount(): number {
    return this.fronts.reduce((sum, { connections }) => sum + connections, 0);
  }

  get status(): RouterStatus {
    return { address: this.address, pid: process.pid, tags: this.options.tags, startedMs: this.startedAt };
  }

  /** Runs a valid BSON command that names its `$db`, and gives the reply. It throws what goes wrong. */
  run(connection: Connection, command: Doc): Promise<Doc> {
    return runCommand(this, connection, command);
  }

  close(): void {
    for (const operation of this.operations) operation.kill();
    this.cursors.close();
    this.catalog.close();
    this.shards.close();
    this.config.close();
  }
}
