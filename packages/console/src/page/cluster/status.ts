// The replies of `shardingStatus` and `serverStatus` in relaxed Extended JSON, as far as the page reads them.
export type Bound = Readonly<Record<string, unknown>>;

export interface Range {
  readonly min: Bound;
  readonly max: Bound;
}

export interface Size {
  readonly documents: number;
  readonly bytes: number;
}

export interface Node {
  readonly address: string;
  readonly tags: Readonly<Record<string, string>>;
}

export interface Member extends Node {
  readonly state: "primary" | "secondary" | "down";
}

/** Means over the last 15 s. */
export interface Load {
  readonly readsPerSecond: number;
  readonly readMs?: number;
  readonly writesPerSecond: number;
  readonly writeMs?: number;
}

/** A shard that did not answer has no sizes and no load. */
export interface Share extends Partial<Size> {
  readonly load?: Load;
  readonly name: string;
  readonly chunks: number;
}

export interface Shard extends Share {
  readonly zones: readonly string[];
  readonly members: readonly Member[];
  readonly draining: boolean;
}

export interface Chunk extends Range, Size {
  readonly shard: string;
  readonly jumbo?: boolean;
  readonly operationsPerSecond?: number;
}

export interface Collection extends Size {
  readonly namespace: string;
  readonly key: Bound;
  readonly unique: boolean;
  readonly balancing: boolean;
  readonly load: Load;
  readonly shards: readonly Share[];
  readonly zones: readonly (Range & { readonly zone: string })[];
  readonly chunkCount: number;
  /** The first of them, in key order. */
  readonly chunks: readonly Chunk[];
}

export interface Migration extends Range {
  readonly namespace: string;
  readonly from: string;
  readonly to: string;
  readonly step: string;
  readonly copiedBytes: number;
  readonly totalBytes: number;
}

export interface ClusterStatus {
  readonly shards: readonly Shard[];
  readonly config: { readonly members: readonly Member[] };
  readonly routers: readonly Node[];
  readonly downRouters?: readonly Node[];
  readonly balancer: {
    readonly enabled?: boolean;
    readonly working: boolean;
    readonly blocked?: boolean;
    readonly reason: string;
  };
  readonly migrations: readonly Migration[];
  readonly collections: readonly Collection[];
  readonly unsharded: readonly (Partial<Size> & {
    readonly namespace: string;
    readonly shard: string;
    readonly load?: Load;
  })[];
  readonly warnings: readonly { readonly namespace: string; readonly message: string }[];
}

export interface ServerStatus {
  readonly host: string;
  readonly sherdVersion: string;
  readonly pid: number;
  readonly uptimeMillis: number;
  readonly connections: { readonly current: number };
  readonly opcounters: Readonly<Record<"insert" | "update" | "delete", number>>;
  readonly opLatencies: Readonly<Record<"reads" | "writes", { readonly ops: number; readonly latency: number }>>;
  readonly metrics: { readonly commands: Readonly<Record<string, { readonly total: number } | undefined>> };
}
