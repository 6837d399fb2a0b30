// The public types of `startCluster`.

export interface MemberPlan {
  /** The highest takes over as primary, and 0 never stays primary. 1 if left out. */
  readonly priority?: number;
  readonly tags?: Readonly<Record<string, string>>;
}

/** What a topology file holds. What is left out is one member, or one router. */
export interface Topology {
  readonly shards: readonly {
    readonly name?: string;
    readonly members?: readonly MemberPlan[];
    readonly zones?: readonly string[];
  }[];
  readonly config?: { readonly members?: readonly MemberPlan[] };
  readonly routers?: readonly { readonly tags?: Readonly<Record<string, string>> }[];
}

export interface ClusterOptions {
  /** If left out, as many as `dir` has, or else 2. They are named `shard0000`, `shard0001`, …. */
  readonly shards?: number;
  /** The members of each shard and of the config service. If left out, as many as `dir` has, or else 1. */
  readonly replicas?: number;
  /** Each zone with the names of its shards. */
  readonly zones?: Readonly<Record<string, readonly string[]>>;
  /** Every node, as in a topology file, in place of the three above. */
  readonly topology?: Topology;
  /** A folder that is kept, and resumed if it has data. If left out, a temporary one that `stop` removes. */
  readonly dir?: string;
  readonly port?: number;
  readonly httpPort?: number;
  readonly chunkSizeMb?: number;
  readonly cacheMb?: number;
  /** How far back each shard keeps its changes: 60 minutes or 1,024 MB, whichever is less. */
  readonly historyMinutes?: number;
  readonly historyMb?: number;
  /** Routers log a warning for a command that takes this long; 1000 if left out. */
  readonly slowMs?: number;
  /** As the flags of the same names. */
  readonly redactSlowLog?: boolean;
  readonly auditLog?: string;
  readonly maxUserConnections?: number;
  readonly maxUserCursors?: number;
  readonly enableTestCommands?: boolean;
  /** An `etcd://` URL at which to keep the catalog. */
  readonly catalog?: string;
  /** Makes clients log in, and gives the first user, who is `root`. */
  readonly auth?: { readonly user: string; readonly password: string };
  /** PEM files. With the first two, every port speaks TLS. */
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsCa?: string;
  /** `error` if left out. */
  readonly logLevel?: "debug" | "info" | "warn" | "error" | "silent";
  /** Takes the nodes' log lines, which otherwise go to standard error. */
  readonly onLog?: (line: string) => void;
  /** Further environment variables for the nodes. */
  readonly env?: Readonly<Record<string, string>>;
  /** For putting proxies between nodes: where `from` should connect to reach `to`, which listens at `listensAt`. */
  readonly route?: (from: NodeDescription, to: NodeDescription, listensAt: string) => string;
}

export interface NodeDescription {
  /** Such as `shard0000-1`, `config-0` or `router-0`. */
  readonly name: string;
  /** A shard's name, `config` or `router`. */
  readonly set: string;
  /** As `GET /v1/cluster` shows it. */
  readonly address: string;
  readonly tags: Readonly<Record<string, string>>;
  readonly dir: string;
}

/** One process. The supervisor restarts it a second after any death that was not asked for here. */
export interface ClusterNode extends NodeDescription {
  /** None while it is down. */
  readonly pid: number | undefined;
  /** SIGKILL. The node stays down until `start`. */
  kill(): Promise<void>;
  /** SIGTERM, at which a primary hands over first. The node stays down until `start`. */
  stop(): Promise<void>;
  /** Resolves when the node listens. */
  start(): Promise<void>;
  /** SIGSTOP */
  freeze(): void;
  /** SIGCONT */
  thaw(): void;
}

export interface Cluster {
  /** The first router's address for MongoDB's drivers. */
  readonly uri: string;
  /** Its address for `sherd/client` and curl. */
  readonly http: string;
  readonly routers: readonly { uri: string; http: string; tags: Readonly<Record<string, string>> }[];
  readonly dir: string;
  readonly nodes: readonly ClusterNode[];
  node(nameOrAddress: string): ClusterNode;
  /** Waits up to a minute until a shard, or `config`, has a primary. */
  primary(set: string): Promise<ClusterNode>;
  stop(): Promise<void>;
}
