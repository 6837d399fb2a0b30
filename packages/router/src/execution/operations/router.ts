import type { Doc } from "@sherd/document";
import type { ClusterTime, Logger, Network, RouterStatus, Tags } from "@sherd/protocol";
import { DEFAULT_USER_RATION } from "@sherd/protocol";
import { type Clock, type FailPoints, type Runtime, SlotList, SYSTEM_RUNTIME } from "@sherd/runtime";
import { SetClient, ShardClients } from "@sherd/transport";
import { CatalogCache } from "../../routing/catalog-cache.ts";
import type { Cluster } from "../../routing/cluster.ts";
import { AccessControl } from "../access/access.ts";
import type { Connection } from "../access/connection.ts";
import { Transactions } from "../transactions/transactions.ts";
import { Activity } from "./activity.ts";
import { AuditLog } from "./audit-log.ts";
import type { Command } from "./command.ts";
import { Cursors } from "./cursors.ts";
import { runCommand } from "./dispatch.ts";
import type { Operation } from "./operation.ts";
import { SlowLog } from "./slow-log.ts";
import { TestFault } from "./test-faults.ts";
import { Topology } from "./topology.ts";
import { WritingSessions } from "./writing-sessions.ts";

export interface RouterOptions {
  readonly network: Network;
  readonly runtime?: Runtime;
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
  /** Reads the key file and certificates again. If they are not valid it throws, and keeps the old ones. */
  readonly reloadSecrets?: () => void;
  /** The log of slow commands shows types in place of values. */
  readonly redactSlowLog?: boolean;
  /** Appends a line to the audit log, or throws. Without it nothing is audited. */
  readonly appendAudit?: (line: string) => void;
  /** The most that one user may hold on this router. */
  readonly maxUserConnections?: number;
  readonly maxUserCursors?: number;
  /** Whether it has `configureFailPoint`. */
  readonly enableTestCommands?: boolean;
}

/** Makes the documents of a stage that reports on the cluster. It checks that the caller may see them. */
export type Report = (operation: Operation, spec: Doc, namespace: string) => Doc[] | Promise<Doc[]>;

/** What the commands layer gives to the layers beneath it, which cannot import it. */
export interface CommandTables {
  /** By name and by alias. */
  readonly commands: ReadonlyMap<string, Command>;
  /** By the name of the stage. */
  readonly reports: ReadonlyMap<string, Report>;
}

/** A port on which clients reach this router. */
export interface ClientPort {
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  readonly connections: number;
  /** Since the port opened. Bytes are counted on the socket, so as TLS and compression leave them. */
  traffic(): { connections: number; rejected: number; bytesIn: number; bytesOut: number };
  readonly maxConnections: number;
}

/** The state that all commands of one router share. */
export class Router implements Cluster {
  readonly tables: CommandTables;
  readonly options: RouterOptions;
  readonly log: Logger;
  readonly clock: Clock;
  readonly failPoints: FailPoints;
  readonly config: SetClient;
  readonly catalog: CatalogCache;
  readonly shards: ShardClients;
  readonly access: AccessControl;
  readonly audit: AuditLog;
  readonly cursors: Cursors;
  readonly sessions = new WritingSessions();
  /** The commands that are waiting for something. */
  readonly operations = new SlotList<Operation>();
  readonly transactions: Transactions;
  readonly activity: Activity;
  readonly startedAt: number;
  readonly topology: Topology;
  /** Aborted when the router closes. */
  readonly closing = new AbortController();
  readonly failCommand = new TestFault("failCommand");
  readonly failGetMore = new TestFault("failGetMoreAfterCursorCheckout");
  /** The latest time that a shard or a client has shown. Writes are stamped after it. Replies cannot carry 0. */
  clusterTime: ClusterTime = 1;
  /** The open ports, and the address of the one that drivers use. */
  readonly ports: ClientPort[] = [];
  address = "";

  constructor(options: RouterOptions, tables: CommandTables) {
    this.tables = tables;
    this.options = options;
    this.log = options.log;
    ({ clock: this.clock, failPoints: this.failPoints } = options.runtime ?? SYSTEM_RUNTIME);
    this.startedAt = this.clock.now();
    this.topology = new Topology(this.clock);
    this.config = new SetClient(options.network, "the config service", options.config, this.clock);
    this.catalog = new CatalogCache(this.config, this.clock, options.log);
    this.access = new AccessControl(this.catalog, options.auth, options.maxUserConnections ?? DEFAULT_USER_RATION);
    this.audit = new AuditLog(this, options.appendAudit);
    this.shards = new ShardClients(options.network, this.clock, () => this.catalog.view);
    this.cursors = new Cursors(options.network, this.clock, options.maxUserCursors ?? DEFAULT_USER_RATION);
    this.transactions = new Transactions(this);
    this.activity = new Activity(
      tables.commands,
      new SlowLog(options.log, options.slowMs, options.redactSlowLog === true),
    );
  }

  get connectionCount(): number {
    return this.ports.reduce((sum, { connections }) => sum + connections, 0);
  }

  get status(): RouterStatus {
    return { address: this.address, pid: process.pid, tags: this.options.tags, startedMs: this.startedAt };
  }

  /** Runs a valid BSON command that names its `$db`, and gives the reply. It throws what goes wrong. */
  run(connection: Connection, command: Doc): Promise<Doc> {
    return runCommand(this, connection, command);
  }

  observe(time: ClusterTime): void {
    if (time > this.clusterTime) this.clusterTime = time;
  }

  close(): void {
    this.closing.abort();
    this.topology.drain();
    for (const operation of this.operations) operation.budget.kill();
    this.transactions.close();
    this.cursors.close();
    this.catalog.close();
    this.shards.close();
    this.config.close();
  }
}
