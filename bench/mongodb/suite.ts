// What a suite of the comparison with MongoDB consists of. The same code drives both servers.
import type { Db, Document } from "mongodb";

export interface Target {
  /** Through the official driver, with majority writes. */
  readonly db: Db;
  readonly uri: string;
  /** The number of documents in a suite's largest collection. */
  readonly size: number;
  /** Shards a collection of `db`. On one node it does nothing. */
  shard(collection: string, key: Document): Promise<void>;
}

export interface Call {
  /**
   * Makes call number `n`, whose arguments follow from `n` alone, and gives its answer. Both servers get the same
   * numbers, so they hold the same data and must give equal answers.
   */
  run(target: Target, n: number): Promise<unknown>;
  /** The answer is a list whose order is not defined. */
  readonly inAnyOrder?: boolean;
  /** 1 if left out. */
  readonly inFlight?: number;
  /** For a call that uses data up: how often it can run at a size. */
  mostCalls?(size: number): number;
}

export interface Suite {
  /** For a suite that is reported in calls per second, with p99: how long a round takes on the slower server. */
  readonly throughputSeconds?: number;
  /** Its calls also run on a server that only sends ready replies, which shows what the client and Node allow. */
  readonly hasIdleLimit?: boolean;
  load(target: Target): Promise<void>;
  /** Reads for a few seconds, so that the first calls do not pay for compiling the driver and the server. */
  warmUp?(target: Target): Promise<void>;
  /** They run in this order. */
  readonly calls: Readonly<Record<string, Call>>;
  /** What the writes have left, which must be equal on both servers. */
  summary?(target: Target): Promise<unknown>;
}
