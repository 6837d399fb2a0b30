// A scratch database through sherd/client or the official driver, which are alike in what the benchmarks use.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Document } from "bson";
import type { ToolSettings } from "../server/connection.ts";

interface Results {
  toArray(): Promise<Document[]>;
}

export interface Documents {
  findOne(filter: Document): Promise<Document | null>;
  find(filter: Document, options?: { sort: Record<string, 1>; limit: number }): Results;
  aggregate(pipeline: Document[]): Results;
  count(filter: Document): Promise<number>;
  insertOne(document: Document): Promise<unknown>;
  insertMany(documents: readonly Document[]): Promise<{ insertedCount: number }>;
  updateOne(filter: Document, update: Document): Promise<{ matchedCount: number; modifiedCount: number }>;
  createIndex(key: Record<string, 1>): Promise<string>;
  drop(): Promise<unknown>;
}

export interface Database {
  /** A new collection, sharded on hashed `_id` if the cluster has several shards. */
  create(): Promise<Documents>;
  /** Drops the database too. */
  close(): Promise<void>;
}

interface Client {
  db(name: string): { command(command: Document): Promise<Document>; collection(name: string): unknown };
  close(): unknown;
}

const LONGEST_COMMAND_MS = 30 * 60 * 1000;

async function connectTo({ uri, tlsCa }: ToolSettings, inFlight: number): Promise<Client> {
  if (/^https?:/i.test(uri)) {
    const { connect } = await import("@sherd/client");
    return connect(uri, { ca: tlsCa && readFileSync(tlsCa), timeoutMs: LONGEST_COMMAND_MS });
  }
  const { connectDriver } = await import("../server/driver-connection.ts");
  return connectDriver({ uri, tlsCa }, { maxPoolSize: inFlight, writeConcern: { w: "majority", journal: true } });
}

export async function openDatabase(settings: ToolSettings, inFlight: number): Promise<Database> {
  const client = await connectTo(settings, inFlight);
  const name = `sherd_bench_${randomBytes(4).toString("hex")}`;
  const [database, admin] = [client.db(name), client.db("admin")];
  const isRouter = (await admin.command({ hello: 1 })).msg === "isdbgrid";
  const sharded = isRouter && (await admin.command({ listShards: 1 })).shards.length > 1;
  let made = 0;
  return {
    async create() {
      const collection = `documents${made++}`;
      if (sharded) await admin.command({ shardCollection: `${name}.${collection}`, key: { _id: "hashed" } });
      else await database.command({ create: collection });
      return database.collection(collection) as Documents;
    },
    async close() {
      await database.command({ dropDatabase: 1 }).finally(() => client.close());
    },
  };
}
