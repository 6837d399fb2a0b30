import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { type Document, Long, UUID } from "bson";

/** A cluster as its clients meet it, simulated or real. */
export interface Routers {
  readonly count: number;
  readonly random: SeededRandom;
  /** It never rejects: a lost connection is a reply with `ok: 0` and no label. */
  send(router: number, database: string, command: Document): Promise<Document>;
  sleep(delayMs: number): Promise<void>;
}

export type Outcome = "committed" | "aborted" | "unknown";
export type Send = (command: Document) => Promise<Document>;

const ATTEMPTS = 3;
/** No client waits long for the locks of a router that has died. */
const LIMIT = { maxTimeMS: 3000 };
/** What faults and rivals may cause. Any other error of a statement is a bug. */
const EXPECTED_CODES = [6, 26, 50, 64, 89, 91, 112, 133, 175, 239, 246, 251, 262, 9001, 11601, 13388];

class Failed extends Error {}

function isSuccess(reply: Document): boolean {
  return reply.ok === 1 && reply.writeErrors === undefined && reply.writeConcernError === undefined;
}

function checkExpected(command: Document, reply: Document): void {
  const { code } = reply.writeErrors?.[0] ?? reply.writeConcernError ?? reply;
  if (!EXPECTED_CODES.includes(code))
    throw new Error(`an unexpected error: ${JSON.stringify(command)} gave ${JSON.stringify(reply)}`);
}

/** One client's session, which behaves as a driver's does. It does not pass times from one router to another. */
export class Session {
  /** How many of its statements have met a duplicate key, if it `expectsDuplicates`. */
  duplicates = 0;
  expectsDuplicates = false;
  #firstSnapshotTime: Document | undefined;
  readonly #routers: Routers;
  readonly #database: string;
  readonly #lsid: Document;
  #txnNumber = 0;

  constructor(routers: Routers, database: string) {
    this.#routers = routers;
    this.#database = database;
    this.#lsid = { id: new UUID(routers.random.id() + routers.random.id()) };
  }

  /** Runs `work` once in a transaction. A commit that gets no answer is sent again, through any router. */
  async transact(level: string, work: (send: Send) => Promise<void>): Promise<Outcome> {
    const routers = this.#routers;
    const identity = { lsid: this.#lsid, txnNumber: Long.fromNumber(++this.#txnNumber), autocommit: false };
    let router = this.#anyRouter();
    let recoveryToken: Document | undefined;
    const send: Send = async (command) => {
      const start = recoveryToken ? {} : { startTransaction: true, readConcern: { level } };
      const reply = await routers.send(router, this.#database, { ...command, ...identity, ...start, ...LIMIT });
      if (!isSuccess(reply)) {
        if (!this.#isDuplicate(reply)) checkExpected(command, reply);
        throw new Failed();
      }
      recoveryToken = reply.recoveryToken;
      return reply;
    };
    try {
      await work(send);
    } catch (error) {
      if (!(error instanceof Failed)) throw error;
      await routers.send(router, "admin", { abortTransaction: 1, ...identity, ...LIMIT });
      return "aborted";
    }
    for (let attempt = 0; attempt < ATTEMPTS; attempt++, router = this.#anyRouter()) {
      // An impatient client asks another router while the first is still at work.
      const maxTimeMS = attempt === 0 && routers.random.chance(0.15) ? 1 + routers.random.below(20) : LIMIT.maxTimeMS;
      const commit = { commitTransaction: 1, ...identity, recoveryToken, maxTimeMS };
      const reply = await routers.send(router, "admin", commit);
      if (reply.ok === 1) return "committed";
      if (reply.errorLabels?.includes("TransientTransactionError")) return "aborted";
      checkExpected(commit, reply);
    }
    return "unknown";
  }

  /** A retryable write outside a transaction. */
  async write(command: Document): Promise<Outcome> {
    const retryable = { ...command, lsid: this.#lsid, txnNumber: Long.fromNumber(++this.#txnNumber), ...LIMIT };
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const reply = await this.#routers.send(this.#anyRouter(), this.#database, retryable);
      if (isSuccess(reply)) return "committed";
      if (this.#isDuplicate(reply)) return "aborted";
      checkExpected(command, reply);
    }
    return "unknown";
  }

  /** The documents of a snapshot read outside a transaction, unless it fails. */
  async readSnapshot(find: Document, mayUseSecondary = false): Promise<Document[] | undefined> {
    // A secondary's snapshot may be of any age, so it is kept from being older than the workload.
    const afterClusterTime = mayUseSecondary ? this.#firstSnapshotTime : undefined;
    const command = {
      ...find,
      batchSize: 1_000_000,
      readConcern: { level: "snapshot", ...(afterClusterTime && { afterClusterTime }) },
      $readPreference: { mode: afterClusterTime ? "secondaryPreferred" : "primary" },
      ...LIMIT,
    };
    const reply = await this.#routers.send(this.#anyRouter(), this.#database, command);
    if (isSuccess(reply) && Number(reply.cursor.id) === 0) {
      this.#firstSnapshotTime ??= reply.cursor.atClusterTime;
      return reply.cursor.firstBatch;
    }
    checkExpected(command, reply);
    return undefined;
  }

  /** All documents of a collection, once its transactions in doubt have ended. */
  async readAll(collection: string): Promise<Document[]> {
    for (let attempt = 0; attempt < 100; attempt++, await this.#routers.sleep(200)) {
      const documents = await this.readSnapshot({ find: collection });
      if (documents !== undefined) return documents;
    }
    throw new Error(`progress: ${collection} cannot be read`);
  }

  #isDuplicate(reply: Document): boolean {
    if (!this.expectsDuplicates || (reply.writeErrors?.[0] ?? reply).code !== 11000) return false;
    this.duplicates++;
    return true;
  }

  #anyRouter(): number {
    return this.#routers.random.below(this.#routers.count);
  }
}
