import { isDeepStrictEqual } from "node:util";
import type { Document } from "bson";
import { type Routers, Session } from "./session.ts";

/** Changes a document as an event's `updateDescription` says. */
export function applyDescription(
  document: Document,
  { updatedFields, removedFields, truncatedArrays }: Document,
): void {
  const holderOf = (path: string): [Document, string] => {
    const steps = path.split(".");
    return [steps.slice(0, -1).reduce((at, step) => at[step], document), steps[steps.length - 1]];
  };
  for (const { field, newSize } of truncatedArrays) {
    const [holder, name] = holderOf(field);
    holder[name].length = newSize;
  }
  for (const [holder, name] of removedFields.map(holderOf)) delete holder[name];
  for (const [path, value] of Object.entries(updatedFields)) {
    const [holder, name] = holderOf(path);
    holder[name] = value;
  }
}

/**
 * Follows a collection's change stream through any faults, resuming on any router. Replaying the events must give the
 * snapshot of the same time, and a stream that is resumed from one of them must give the same events after it.
 */
export class Watcher {
  readonly counts = { events: 0, resumes: 0 };
  readonly #routers: Routers;
  readonly #database: string;
  readonly #collection: string;
  readonly #events: Document[] = [];
  readonly #documents = new Map<unknown, Document>();
  #start: Document = {};

  constructor(routers: Routers, database: string, collection: string) {
    this.#routers = routers;
    this.#database = database;
    this.#collection = collection;
  }

  /** Nothing may write to the collection meanwhile. */
  async open(): Promise<void> {
    for (const document of await this.#readAll()) this.#documents.set(document._id, document);
    await this.#follow([], () => this.#start.resumeAfter === undefined);
  }

  run(goesOn: () => boolean): Promise<void> {
    return this.#follow(this.#events, goesOn);
  }

  /** For a collection that no longer changes. */
  async check(): Promise<void> {
    const documents = await this.#readAll();
    await this.#followToEnd(this.#events);
    for (const event of this.#events) this.#replay(event);
    const replayed = documents.map(({ _id }) => this.#documents.get(_id));
    if (this.#documents.size !== documents.length || !isDeepStrictEqual(replayed, documents))
      throw new Error(
        `the stream replays to ${JSON.stringify([...this.#documents])}, not ${JSON.stringify(documents)}`,
      );
    this.counts.events = this.#events.length;
    if (this.#events.length === 0) return;
    const at = this.#routers.random.below(this.#events.length);
    const suffix: Document[] = [];
    this.#start = { resumeAfter: this.#events[at]._id };
    await this.#followToEnd(suffix);
    if (JSON.stringify(suffix) !== JSON.stringify(this.#events.slice(at + 1)))
      throw new Error(`the stream has other events when it is resumed after ${this.#events[at]._id._data}`);
  }

  #readAll(): Promise<Document[]> {
    return new Session(this.#routers, this.#database).readAll(this.#collection);
  }

  /** A stream that is opened now starts after all writes, so its first token is the end. */
  async #followToEnd(events: Document[]): Promise<void> {
    const start = this.#start;
    this.#start = {};
    await this.#follow([], () => this.#start.resumeAfter === undefined);
    const end = this.#start.resumeAfter._data;
    this.#start = start;
    let rounds = 0;
    await this.#follow(events, () => {
      if (rounds++ > 10_000) throw new Error("progress: the stream does not reach the present");
      return this.#start.resumeAfter._data < end;
    });
  }

  async #follow(events: Document[], goesOn: () => boolean): Promise<void> {
    const { random, count } = this.#routers;
    const collection = this.#collection;
    let [router, id]: [number, unknown] = [0, undefined];
    const send = (command: Document): Promise<Document> => this.#routers.send(router, this.#database, command);
    while (goesOn()) {
      const batchSize = random.pick([1, 5, 1000, 1000]);
      if (id === undefined) {
        router = random.below(count);
        this.counts.resumes++;
      }
      const reply = await send(
        id === undefined
          ? {
              aggregate: collection,
              pipeline: [{ $changeStream: this.#start }],
              cursor: { batchSize },
              maxTimeMS: 3000,
            }
          : { getMore: id, collection, batchSize, maxTimeMS: 100 },
      );
      if ([1, 280, 286].includes(reply.code)) throw new Error(`the stream has failed: ${JSON.stringify(reply)}`);
      id = reply.cursor?.id;
      if (reply.ok !== 1) await this.#routers.sleep(50);
      else {
        for (const event of reply.cursor.firstBatch ?? reply.cursor.nextBatch) events.push(event);
        this.#start = { resumeAfter: reply.cursor.postBatchResumeToken };
      }
      if (id !== undefined && (random.chance(0.05) || !goesOn())) {
        await send({ killCursors: collection, cursors: [id] });
        id = undefined;
      }
    }
  }

  #replay({ _id: token, operationType, documentKey, fullDocument, updateDescription }: Document): void {
    const known = this.#documents.get(documentKey?._id);
    if ((known === undefined) !== (operationType === "insert"))
      throw new Error(`the stream has an impossible ${operationType} at ${token._data}`);
    if (operationType === "delete") this.#documents.delete(documentKey._id);
    else if (operationType === "update") applyDescription(known as Document, structuredClone(updateDescription));
    else this.#documents.set(documentKey._id, structuredClone(fullDocument));
  }
}
