import { Code } from "@sherd/document";
import type { Document } from "bson";
import { ChangeStream, type WatchOptions } from "./change-stream.ts";
import { type Channel, type CommandOptions, RouterChannel } from "./channel.ts";
import { Collection } from "./collection.ts";
import type { CheckedUpdate, Filter } from "./document-types.ts";
import { SherdError } from "./error.ts";
import type { Endpoint } from "./link.ts";
import { Routers } from "./routers.ts";
import { runTransaction, type TransactionOptions } from "./transaction.ts";

export interface ClientOptions {
  /** How long to wait for a reply; a minute if left out. */
  readonly timeoutMs?: number;
  /** How long to look for a router after losing one; ten seconds if left out. */
  readonly reconnectTimeoutMs?: number;
  /** In place of those in the URL. */
  readonly user?: string;
  readonly password?: string;
  /** The authority to trust for `https`, as PEM text, in place of the system's. */
  readonly ca?: string | Buffer;
  /** Give every int64 as a bigint, rather than as a number where one holds it and a `Long` where not. */
  readonly useBigInt64?: boolean;
}

function endpointOf(text: string, { user, password, ca }: ClientOptions): Endpoint {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol) || url.pathname !== "/" || url.search !== "")
    throw new SherdError(Code.BadValue, "a router's URL is http://HOST:PORT or https://HOST:PORT");
  if (ca !== undefined && url.protocol === "http:")
    throw new SherdError(Code.BadValue, `an authority to trust is given, but ${url.origin} has no TLS; use https://`);
  const name = user ?? decodeURIComponent(url.username);
  const credentials = Buffer.from(`${name}:${password ?? decodeURIComponent(url.password)}`);
  return { origin: url.origin, ca, authorization: name ? `Basic ${credentials.toString("base64")}` : undefined };
}

export class Database {
  readonly name: string;
  readonly #channel: Channel;

  constructor(channel: Channel, name: string) {
    this.#channel = channel;
    this.name = name;
  }

  collection<T extends Document = Document>(name: string): Collection<T> {
    return new Collection(this.#channel, this.name, name);
  }

  /** A collection whose filters and updates the compiler checks against `T`. */
  checkedCollection<T extends Document>(name: string): Collection<T, Filter<T>, CheckedUpdate<T>> {
    return new Collection(this.#channel, this.name, name);
  }

  /** The changes of all its collections. */
  watch(pipeline: Document[] = [], options: WatchOptions = {}): Promise<ChangeStream> {
    return ChangeStream.open(this.#channel, { aggregate: 1, pipeline, $db: this.name }, options);
  }

  /** Any command. It is never sent twice. A failure, a write error too, is thrown. */
  async command(command: Document, options?: CommandOptions): Promise<Document> {
    return this.#channel.run({ ...command, $db: this.name }, "never", options);
  }
}

/** Calls on its databases belong to the transaction. */
export interface Transaction {
  db(name: string): Database;
}

/** Multiplexes commands on one HTTP/2 stream to one of the given routers. It connects when first used. */
export class SherdClient {
  readonly #routers: Routers;
  readonly #channel: Channel;
  readonly #timeoutMs: number;

  constructor(urls: string | readonly string[], options: ClientOptions = {}) {
    const endpoints = [urls].flat().map((url) => endpointOf(url, options));
    if (endpoints.length === 0) throw new SherdError(Code.BadValue, "give at least one router's URL");
    const { timeoutMs = 60_000, reconnectTimeoutMs = 10_000, useBigInt64 } = options;
    this.#timeoutMs = timeoutMs;
    this.#routers = new Routers(endpoints, reconnectTimeoutMs);
    this.#channel = new RouterChannel(this.#routers, timeoutMs, useBigInt64 ? { useBigInt64 } : undefined);
  }

  /** Connects now, and fails at once if no router answers. */
  async connect(): Promise<this> {
    await this.#routers.connect(0);
    return this;
  }

  db(name: string): Database {
    return new Database(this.#channel, name);
  }

  /** Commits all that `work` does through its argument, or none of it. After a conflict or a failover `work` runs again. */
  withTransaction<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    options: TransactionOptions = {},
  ): Promise<Result> {
    return runTransaction(this.#channel, (channel) => work({ db: (name) => new Database(channel, name) }), options);
  }

  /** The changes of all databases. */
  watch(pipeline: Document[] = [], options: WatchOptions = {}): Promise<ChangeStream> {
    return ChangeStream.open(
      this.#channel,
      { aggregate: 1, pipeline, $db: "admin" },
      { ...options, allChangesForCluster: true },
    );
  }

  /** Sends a command that is already BSON and names its `$db`, and gives the reply's BSON, whatever it says. */
  commandBytes(command: Uint8Array, options?: { timeoutMs?: number; repeatable?: boolean }): Promise<Buffer> {
    const deadline = Date.now() + (options?.timeoutMs ?? this.#timeoutMs);
    return new Promise((receive, fail) =>
      this.#routers.send(command, options?.repeatable ?? false, deadline, receive, fail),
    );
  }

  /** Commands that still wait for their replies fail. */
  close(): void {
    this.#routers.close();
  }
}

export function connect(urls: string | readonly string[], options?: ClientOptions): Promise<SherdClient> {
  return new SherdClient(urls, options).connect();
}
