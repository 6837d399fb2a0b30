// A whole cluster on this machine, each node a child process.
import { join, resolve } from "node:path";
import { CONFIG_SET, type Member, type Network, type Tags } from "@sherd/protocol";
import { joinAddress, SetClient } from "@sherd/transport";
import { createLog } from "../nodes/log.ts";
import { createNetwork } from "../nodes/member-node.ts";
import { advertisedHost, checkRouterExposure, ensureKeyFile, readSecrets } from "../nodes/security.ts";
import type { ConfigSettings, FrontSettings, NodeSettings, ShardSettings } from "../nodes/settings.ts";
import { FLAGS_ONLY } from "../program/flag-sources.ts";
import { formatMember, formatPairs } from "../program/flags.ts";
import type { Cluster, NodeDescription, Topology } from "./cluster-types.ts";
import { enrolShards, growSets, READY_TIMEOUT_MS } from "./enrol.ts";
import { extendLayout, type Layout, memberName, membersOf, planOfLayout, readLayout, writeLayout } from "./layout.ts";
import { NodeProcess } from "./node-process.ts";
import { LOOPBACK, PortBlock } from "./ports.ts";
import { planOf, resizeTopology } from "./topology.ts";

export interface ClusterSettings extends NodeSettings, FrontSettings, ShardSettings, ConfigSettings {
  readonly dir: string;
  /** If left out, what the folder holds, raised to `shards` and `replicas`. */
  readonly topology?: Topology;
  readonly shards?: number;
  readonly replicas?: number;
  readonly env?: NodeJS.ProcessEnv;
  /** Where a node should connect to reach a member, which listens at `listensAt`. */
  route?(from: NodeDescription, to: NodeDescription, listensAt: string): string;
  onLog(line: string): void;
}

type Flags = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

const ROUTER_SET = "router";

function formatFlags(flags: Flags): string[] {
  return Object.entries(flags).flatMap(([name, value]) => {
    if (value === undefined || typeof value === "boolean") return value ? [`--${name}`] : [];
    return [value].flat().map((each) => `--${name}=${each}`);
  });
}

function portOf(address: string): number {
  return Number(address.slice(address.lastIndexOf(":") + 1));
}

export class Supervisor {
  readonly members: NodeProcess[] = [];
  readonly routers: NodeProcess[] = [];
  readonly #settings: ClusterSettings;
  /** Where each member listens, by its address. The two differ if the port that it was made with is taken. */
  readonly #listening = new Map<string, string>();
  #ports: PortBlock | undefined;
  #stopped = false;

  constructor(settings: ClusterSettings) {
    checkRouterExposure(settings);
    this.#settings = settings.auth
      ? { ...settings, keyFile: settings.keyFile ?? ensureKeyFile(settings.dir) }
      : settings;
  }

  /** Resolves once writes are served. If it fails, no child is left. */
  async start(): Promise<void> {
    try {
      const layout = await this.#prepare();
      await this.#startMembers();
      const log = createLog("supervisor", this.#settings.logLevel);
      await this.#withNetwork((network) => enrolShards(this.#settings.dir, layout, network, log));
      await Promise.all(this.#unlessStopped(this.routers).map((router) => router.start()));
      await this.#withNetwork((network) => growSets(layout, network));
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Routers go first, so that no command is cut off between two shards. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const nodes of [this.routers, this.members]) await Promise.all(nodes.map((node) => node.stop("SIGTERM")));
    this.#ports?.release();
  }

  /** Has every node read the key file and the certificates again, if they are valid. */
  reload(): void {
    readSecrets(this.#settings);
    for (const node of [...this.members, ...this.routers]) node.signal("SIGHUP");
  }

  /** Where clients connect, once it has started. */
  get entrances(): Cluster["routers"] {
    return this.routers.map(({ ready: { uri, http }, description: { tags } }) => ({ uri, http, tags }));
  }

  /** The address of a set's primary, once it has one. */
  findPrimary(set: string): Promise<string> {
    const addresses = this.members.flatMap(({ description }) => (description.set === set ? [description.address] : []));
    if (addresses.length === 0) return Promise.reject(new Error(`there is no set named ${set}`));
    return this.#withNetwork((network) => {
      const client = new SetClient(network, set, addresses);
      return client.whenPrimary(Date.now() + READY_TIMEOUT_MS).finally(() => client.close());
    });
  }

  #withNetwork<T>(work: (network: Network) => Promise<T>): Promise<T> {
    const network = createNetwork({ ...this.#settings, route: [...this.#listening] }, createLog("supervisor", "error"));
    return work(network).finally(() => network.close());
  }

  #unlessStopped(nodes: NodeProcess[]): NodeProcess[] {
    if (this.#stopped) throw new Error("the cluster was stopped while it started");
    return nodes;
  }

  async #prepare(): Promise<Layout> {
    const { dir, topology, shards, replicas, catalog, cacheMb, historyMinutes, historyMb, chunkSizeMb } =
      this.#settings;
    const saved = await readLayout(dir, catalog);
    const plan = planOf(topology ?? resizeTopology(saved && planOfLayout(saved), shards, replicas));
    const known = new Set((saved ? membersOf(saved) : []).map(({ address }) => portOf(address)));
    const ports = await PortBlock.reserve([...known].find(Number.isInteger));
    this.#ports = ports;
    const takePort = (): number => ports.next(known);
    const fresh = new Set<string>();
    const newAddress = (): string => {
      const address = joinAddress(LOOPBACK, takePort());
      fresh.add(address);
      return address;
    };
    const layout = { ...extendLayout(saved, plan, newAddress), catalog };
    for (const { address } of membersOf(layout)) {
      const usable = fresh.has(address) || ports.claim(portOf(address));
      this.#listening.set(address, usable ? address : joinAddress(LOOPBACK, takePort()));
    }
    this.#addSet(CONFIG_SET, layout.config, "config", { catalog, "chunk-size-mb": chunkSizeMb });
    for (const { name, members } of layout.shards)
      this.#addSet(name, members, "shard", {
        name,
        "cache-mb": cacheMb,
        "history-minutes": historyMinutes,
        "history-mb": historyMb,
      });
    for (const tags of layout.routers ?? [{}]) this.#addRouter(tags, layout.config, takePort);
    // A folder that is in use is left as it is: its config members refuse to start before anything new does.
    const savedSets = saved ? [{ name: CONFIG_SET, members: saved.config }, ...saved.shards] : [];
    const savedNames = savedSets.flatMap(({ name, members }) =>
      members.map((_, position) => memberName(name, position)),
    );
    await this.#startMembers((node) => savedNames.includes(node.description.name));
    await writeLayout(dir, layout);
    return layout;
  }

  #addSet(set: string, members: readonly Member[], command: string, flags: Flags): void {
    for (const [position, { address, tags }] of members.entries()) {
      const listensAt = this.#listening.get(address) as string;
      const place = { port: portOf(listensAt), address: listensAt === address ? undefined : address };
      const node = this.#createNode(set, position, address, tags, command, {
        ...flags,
        ...place,
        member: members.map(formatMember),
      });
      this.members.push(node);
    }
  }

  /** Further routers take the ports after the first's. Members stay on loopback wherever routers listen. */
  #addRouter(tags: Tags, config: readonly Member[], takePort: () => number): void {
    const { host, advertise, insecure, auth, slowMs } = this.#settings;
    const position = this.routers.length;
    const [port, httpPort] = [this.#settings.port, this.#settings.httpPort].map((first) =>
      first === 0 ? takePort() : first + position,
    );
    const flags = {
      host,
      advertise,
      insecure,
      auth,
      port,
      "http-port": httpPort,
      "slow-ms": slowMs,
      "redact-slow-log": this.#settings.redactSlowLog,
      "enable-test-commands": this.#settings.enableTestCommands,
      "audit-log": this.#settings.auditLog,
      "max-user-connections": this.#settings.maxUserConnections,
      "max-user-cursors": this.#settings.maxUserCursors,
      tag: formatPairs(tags),
    };
    const address = joinAddress(advertisedHost(this.#settings), port);
    const addresses = config.map((member) => member.address).join(",");
    this.routers.push(this.#createNode(ROUTER_SET, position, address, tags, "router", { ...flags, config: addresses }));
  }

  #createNode(set: string, position: number, address: string, tags: Tags, command: string, flags: Flags): NodeProcess {
    const { dir, logLevel, keyFile, tlsCert, tlsKey, tlsCa, env, onLog } = this.#settings;
    const name = memberName(set, position);
    const description = { name, set, address, tags, dir: resolve(join(dir, name)) };
    const shared = { "key-file": keyFile, "tls-cert": tlsCert, "tls-key": tlsKey, "tls-ca": tlsCa };
    // Nodes that stop together warn of each other's absence.
    const log = (line: string): void => {
      if (!(this.#stopped && line.startsWith('{"level":"warn"'))) onLog(line);
    };
    const args = (): string[] => [
      command,
      ...formatFlags({ dir: description.dir, ...flags, ...shared, route: this.#routesFrom(description) }),
      ...formatFlags({ "log-level": logLevel, json: true }),
    ];
    return new NodeProcess(description, { args, env: { ...process.env, ...env, [FLAGS_ONLY]: "1" }, onLog: log });
  }

  #routesFrom(from: NodeDescription): string[] {
    const routes = this.members.map(({ description: to }) => {
      const listensAt = this.#listening.get(to.address) as string;
      return [to.address, this.#settings.route?.(from, to, listensAt) ?? listensAt];
    });
    return routes.filter(([address, via]) => address !== via).map((route) => route.join("="));
  }

  /** A set can do without a minority, which is started again and again. */
  async #startMembers(which: (node: NodeProcess) => boolean = () => true): Promise<void> {
    const nodes = this.#unlessStopped(this.members).filter(which);
    const outcomes = await Promise.allSettled(nodes.map((node) => node.start()));
    for (const [position, outcome] of outcomes.entries()) {
      if (outcome.status === "fulfilled") continue;
      const inSet = outcomes.filter((_, other) => nodes[other].description.set === nodes[position].description.set);
      if (2 * inSet.filter(({ status }) => status === "fulfilled").length <= inSet.length) throw outcome.reason;
    }
  }
}
