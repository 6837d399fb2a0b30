import type { Document } from "bson";
import { type Attempt, checkAppends, type Step, type Verdict } from "./append-history.ts";
import { type Outcome, type Routers, type Send, Session } from "./session.ts";

/** The shard key `k` of a list is its key modulo this. Only so many lists are in use at a time. */
export const LISTS = 12;
const GROUPS = 3;
/** The next lists come into use after so many appends, which keeps reads short and makes phantoms all along. */
const APPENDS_PER_GENERATION = 300;

/**
 * Clients that append to lists and read them: in transactions, by key and by predicate, and also with plain writes and
 * snapshot reads. A list comes into being with its first append.
 */
export class Appenders {
  readonly #routers: Routers;
  readonly #database: string;
  readonly #collection: string;
  readonly #level: string;
  readonly #attempts: Attempt[] = [];
  #lastValue = 0;
  #lastMoment = 0;

  constructor(routers: Routers, database: string, collection: string, level: "snapshot" | "serializable") {
    this.#routers = routers;
    this.#database = database;
    this.#collection = collection;
    this.#level = level;
  }

  async runClient(goesOn: () => boolean, longestRestMs: number): Promise<void> {
    const { random } = this.#routers;
    const session = new Session(this.#routers, this.#database);
    while (goesOn()) {
      const attempt: Attempt = { steps: [], beganAt: ++this.#lastMoment, endedAt: 0, outcome: "unknown" };
      this.#attempts.push(attempt);
      attempt.outcome = await this.#act(session, attempt.steps);
      attempt.endedAt = ++this.#lastMoment;
      await this.#routers.sleep(random.below(longestRestMs));
    }
  }

  async check(): Promise<Verdict & Record<Outcome, number>> {
    const rows = await new Session(this.#routers, this.#database).readAll(this.#collection);
    const lists = new Map(rows.map(({ _id, list }) => [_id, list]));
    if (lists.size < rows.length) throw new Error("no doubled commit: a list is there twice");
    const verdict = checkAppends(this.#attempts, lists);
    if (verdict.writeSkew && this.#level === "serializable") throw new Error(`serializable: ${verdict.writeSkew}`);
    const count = (outcome: Outcome): number => this.#attempts.filter((attempt) => attempt.outcome === outcome).length;
    return { ...verdict, aborted: count("aborted"), unknown: count("unknown") };
  }

  async #act(session: Session, steps: Step[]): Promise<Outcome> {
    const { random } = this.#routers;
    const generation = Math.floor(this.#lastValue / APPENDS_PER_GENERATION);
    if (random.chance(0.15)) return session.write(this.#append(generation, steps));
    if (random.chance(0.15)) {
      const { find, note } = this.#read(generation, steps);
      const rows = await session.readSnapshot(find);
      if (rows) note(rows);
      return rows ? "committed" : "aborted";
    }
    return session.transact(this.#level, async (send: Send) => {
      for (let left = 2 + random.below(3); left > 0; left--) {
        if (random.chance(0.55)) await send(this.#append(generation, steps));
        else {
          const { find, note } = this.#read(generation, steps);
          note((await send(find)).cursor.firstBatch);
        }
      }
    });
  }

  #append(generation: number, steps: Step[]): Document {
    const k = this.#routers.random.below(LISTS);
    const [_id, value] = [generation * LISTS + k, ++this.#lastValue];
    steps.push({ key: _id, append: value });
    const u = { $push: { list: value }, $setOnInsert: { group: generation * GROUPS + (k % GROUPS) } };
    return { update: this.#collection, updates: [{ q: { _id, k }, u, upsert: true }] };
  }

  /** One list, or all of a group, which lie on every shard. A list that is not found counts as read empty. */
  #read(generation: number, steps: Step[]): { find: Document; note(rows: Document[]): void } {
    const { random } = this.#routers;
    const [k, isOne] = [random.below(LISTS), random.chance(0.6)];
    const ks = isOne ? [k] : Array.from({ length: LISTS / GROUPS }, (_, i) => i * GROUPS + (k % GROUPS));
    const filter = isOne ? { _id: generation * LISTS + k, k } : { group: generation * GROUPS + (k % GROUPS) };
    const note = (rows: Document[]): void => {
      if (new Set(rows.map(({ _id }) => _id)).size < rows.length) throw new Error("a snapshot has a list twice");
      for (const each of ks)
        steps.push({ key: generation * LISTS + each, read: rows.find((row) => row.k === each)?.list ?? [] });
    };
    return { find: { find: this.#collection, filter }, note };
  }
}
