import { Code } from "@sherd/document";
import { type Document, ObjectId } from "bson";
import { ChangeStream, type WatchOptions } from "./change-stream.ts";
import type { Channel, CommandOptions } from "./channel.ts";
import { Cursor } from "./cursor.ts";
import type { IdOf, Insertable, WithId } from "./document-types.ts";
import { SherdError } from "./error.ts";
import { InsertBatches, insertAll } from "./insert-batches.ts";

export interface FindOptions extends CommandOptions {
  sort?: Document;
  projection?: Document;
  skip?: number;
  limit?: number;
  batchSize?: number;
  hint?: string | Document;
  collation?: Document;
}

export interface DeleteOptions extends CommandOptions {
  hint?: string | Document;
  collation?: Document;
}

export interface UpdateOptions extends DeleteOptions {
  upsert?: boolean;
  arrayFilters?: Document[];
}

export interface UpdateResult<Id = unknown> {
  matchedCount: number;
  modifiedCount: number;
  upsertedId: Id | undefined;
}

export interface FindAndUpdateOptions extends UpdateOptions {
  sort?: Document;
  projection?: Document;
  returnDocument?: "before" | "after";
  /** The command's own names for the two options above. */
  fields?: Document;
  new?: boolean;
}

/** Update operators, or a pipeline. */
export type Update = Document | Document[];

const STATEMENT_OPTIONS = ["upsert", "arrayFilters", "hint", "collation"];

/** Moves the options that belong to one statement into it, and gives the rest. */
function shareOptions(statement: Document, options: CommandOptions | undefined): CommandOptions | undefined {
  if (options === undefined) return undefined;
  const rest: CommandOptions = {};
  for (const [name, value] of Object.entries(options))
    if (value !== undefined) (STATEMENT_OPTIONS.includes(name) ? statement : rest)[name] = value;
  return rest;
}

/** Without this check, a forgotten `$set` would replace the whole document. */
function checkForm(change: Update, wantsOperators: boolean): Update {
  if ((Array.isArray(change) || Object.keys(change)[0]?.startsWith("$") === true) === wantsOperators) return change;
  const message = wantsOperators ? "an update needs operators such as $set" : "a replacement cannot hold operators";
  throw new SherdError(Code.FailedToParse, message);
}

/** The driver's names for the options, beside the command's own. */
function modifyOptions({ returnDocument, projection, ...rest }: FindAndUpdateOptions = {}): CommandOptions {
  const isAfter = returnDocument === "after";
  if (returnDocument !== undefined && (!(isAfter || returnDocument === "before") || (rest.new ?? isAfter) !== isAfter))
    throw new SherdError(Code.BadValue, 'returnDocument is "before" or "after", and must agree with new');
  return { ...rest, new: rest.new ?? (isAfter || undefined), fields: rest.fields ?? projection };
}

/**
 * Reads are sent again when a router fails, and writes to one document and inserts too, to happen exactly once.
 * `F` and `U` are the types of its filters and updates. The rest follow from `T`, and are parameters so that a
 * `Collection<Item>` can be passed as a `Collection`.
 */
export class Collection<
  T extends Document = Document,
  F extends Document = Document,
  U extends Update = Update,
  Id = IdOf<T>,
  Stored = WithId<T>,
  Given = Insertable<T>,
> {
  readonly database: string;
  readonly name: string;
  readonly #channel: Channel;

  constructor(channel: Channel, database: string, name: string) {
    this.#channel = channel;
    this.database = database;
    this.name = name;
  }

  find(filter: F = {} as F, options?: FindOptions): Cursor<Stored> {
    return new Cursor(this.#channel, { find: this.name, filter, $db: this.database }, "read", options);
  }

  async findOne(filter: F = {} as F, options?: FindOptions): Promise<Stored | null> {
    const command = { find: this.name, filter, limit: 1, $db: this.database };
    return (await this.#channel.run(command, "read", options)).cursor.firstBatch[0] ?? null;
  }

  aggregate<Result = Document>(pipeline: Document[], options?: CommandOptions): Cursor<Result> {
    const command = { aggregate: this.name, pipeline, cursor: {}, $db: this.database };
    const writes = pipeline.some((stage) => "$out" in stage || "$merge" in stage);
    return new Cursor(this.#channel, command, writes ? "never" : "read", options);
  }

  /** Resolves once the stream is open, so every later change is in it. */
  watch(pipeline: Document[] = [], options: WatchOptions = {}): Promise<ChangeStream<Stored>> {
    return ChangeStream.open(this.#channel, { aggregate: this.name, pipeline, $db: this.database }, options);
  }

  async count(filter: F = {} as F, options?: CommandOptions): Promise<number> {
    return Number(
      (await this.#channel.run({ count: this.name, query: filter, $db: this.database }, "read", options)).n,
    );
  }

  async distinct(key: string, filter: F = {} as F, options?: CommandOptions): Promise<unknown[]> {
    const command = { distinct: this.name, key, query: filter, $db: this.database };
    return (await this.#channel.run(command, "read", options)).values;
  }

  /** Gives the document an `_id` if it has none. */
  async insertOne(document: Given, options?: CommandOptions): Promise<{ insertedId: Id }> {
    (document as Document)._id ??= new ObjectId();
    await this.#channel.run({ insert: this.name, documents: [document], $db: this.database }, "write", options);
    return { insertedId: (document as Document)._id };
  }

  /** After a failure, the error's `reply` counts `n` and places `writeErrors` across all the documents. */
  insertMany(documents: readonly Given[], options?: CommandOptions): Promise<{ insertedCount: number }> {
    const send = (batch: Document[]): Promise<Document> =>
      this.#channel.run({ insert: this.name, documents: batch, $db: this.database }, "write", options);
    // An async function would keep all the documents alive until the last reply.
    try {
      return insertAll(new InsertBatches(documents as readonly Document[], send), options?.ordered !== false);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  updateOne(filter: F, update: U, options?: UpdateOptions): Promise<UpdateResult<Id>> {
    return this.#update({ q: filter, u: update }, true, options);
  }

  updateMany(filter: F, update: U, options?: UpdateOptions): Promise<UpdateResult<Id>> {
    return this.#update({ q: filter, u: update, multi: true }, true, options);
  }

  replaceOne(filter: F, replacement: T, options?: UpdateOptions): Promise<UpdateResult<Id>> {
    return this.#update({ q: filter, u: replacement }, false, options);
  }

  /** Gives the document as it was, or with `returnDocument: "after"` as it has become. */
  async findOneAndUpdate(filter: F, update: U, options?: FindAndUpdateOptions): Promise<Stored | null> {
    const command = { findAndModify: this.name, query: filter, update: checkForm(update, true), $db: this.database };
    return (await this.#channel.run(command, "write", modifyOptions(options))).value;
  }

  deleteOne(filter: F, options?: DeleteOptions): Promise<{ deletedCount: number }> {
    return this.#delete({ q: filter, limit: 1 }, options);
  }

  deleteMany(filter: F, options?: DeleteOptions): Promise<{ deletedCount: number }> {
    return this.#delete({ q: filter, limit: 0 }, options);
  }

  /** `index` holds further fields of its specification, such as `unique`. Gives its name. */
  async createIndex(key: Document, index: Document = {}, options?: CommandOptions): Promise<string> {
    const name: string = index.name ?? Object.entries(key).flat().join("_");
    const command = { createIndexes: this.name, indexes: [{ ...index, key, name }], $db: this.database };
    await this.#channel.run(command, "never", options);
    return name;
  }

  async drop(options?: CommandOptions): Promise<void> {
    await this.#channel.run({ drop: this.name, $db: this.database }, "never", options);
  }

  async #update(
    statement: Document,
    wantsOperators: boolean,
    options: UpdateOptions | undefined,
  ): Promise<UpdateResult<Id>> {
    checkForm(statement.u, wantsOperators);
    const command = { update: this.name, updates: [statement], $db: this.database };
    const rest = shareOptions(statement, options);
    const { n, nModified, upserted } = await this.#channel.run(command, statement.multi ? "never" : "write", rest);
    return {
      matchedCount: n - (upserted?.length ?? 0),
      modifiedCount: Number(nModified),
      upsertedId: upserted?.[0]._id,
    };
  }

  async #delete(statement: Document, options: DeleteOptions | undefined): Promise<{ deletedCount: number }> {
    const command = { delete: this.name, deletes: [statement], $db: this.database };
    const rest = shareOptions(statement, options);
    return { deletedCount: Number((await this.#channel.run(command, statement.limit ? "write" : "never", rest)).n) };
  }
}
