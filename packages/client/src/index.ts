export {
  Binary,
  Decimal128,
  type Document,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "bson";
export type { ChangeEvent, ChangeStream, WatchOptions } from "./change-stream.ts";
export type { CommandOptions } from "./channel.ts";
export { type ClientOptions, connect, type Database, SherdClient, type Transaction } from "./client.ts";
export type {
  Collection,
  DeleteOptions,
  FindAndUpdateOptions,
  FindOptions,
  Update,
  UpdateOptions,
  UpdateResult,
} from "./collection.ts";
export type { Cursor } from "./cursor.ts";
export type { CheckedUpdate, Filter, IdOf, WithId } from "./document-types.ts";
export { SherdError } from "./error.ts";
export type { TransactionOptions } from "./transaction.ts";
