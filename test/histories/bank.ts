import type { Document } from "bson";
import { type Routers, Session } from "./session.ts";

/** The shard key `k` of an account lies between 0 and this. */
const ACCOUNTS = 12;
const OPENING_BALANCE = 100;

/**
 * Clients that move money by reading two balances and setting both, move accounts to other shard keys, and audit. Every
 * snapshot, from a primary or a secondary, must have each account once and the opening total.
 */
export class Bank {
  readonly counts = { transfers: 0, moves: 0, audits: 0 };
  readonly #routers: Routers;
  readonly #database: string;
  readonly #collection: string;

  constructor(routers: Routers, database: string, collection: string) {
    this.#routers = routers;
    this.#database = database;
    this.#collection = collection;
  }

  get opening(): Document {
    const documents = Array.from({ length: ACCOUNTS }, (_, k) => ({ _id: k, k, balance: OPENING_BALANCE }));
    return { insert: this.#collection, documents, ordered: false };
  }

  async runClient(goesOn: () => boolean, longestRestMs: number): Promise<void> {
    const { random } = this.#routers;
    const session = new Session(this.#routers, this.#database);
    const actions = [this.#transfer, this.#transfer, this.#transfer, this.#move, this.#auditAtOnce, this.#auditInSteps];
    for (; goesOn(); await this.#routers.sleep(random.below(longestRestMs)))
      await random.pick(actions).call(this, session);
  }

  /** Audits the bank, or a copy of it, and gives its accounts. */
  async check(collection = this.#collection): Promise<Document[]> {
    const accounts = await new Session(this.#routers, this.#database).readAll(collection);
    this.#audit(accounts);
    return accounts;
  }

  async #transfer(session: Session): Promise<void> {
    const { random } = this.#routers;
    const from = random.below(ACCOUNTS);
    const [to, amount] = [(from + 1 + random.below(ACCOUNTS - 1)) % ACCOUNTS, 1 + random.below(9)];
    const outcome = await session.transact("snapshot", async (send) => {
      for (const [_id, change] of [
        [from, -amount],
        [to, amount],
      ]) {
        const found = (await send({ find: this.#collection, filter: { _id } })).cursor.firstBatch;
        if (found.length !== 1) throw new Error(`a snapshot has the account ${_id} ${found.length} times`);
        const [{ k, balance }] = found;
        await send({
          update: this.#collection,
          updates: [{ q: { _id, k }, u: { $set: { balance: balance + change } } }],
        });
      }
    });
    if (outcome === "committed") this.counts.transfers++;
  }

  async #move(session: Session): Promise<void> {
    const { random } = this.#routers;
    const updates = [{ q: { _id: random.below(ACCOUNTS) }, u: { $set: { k: random.below(ACCOUNTS) } } }];
    if ((await session.write({ update: this.#collection, updates })) === "committed") this.counts.moves++;
  }

  async #auditAtOnce(session: Session): Promise<void> {
    const accounts = await session.readSnapshot({ find: this.#collection }, this.#routers.random.pick([false, true]));
    if (accounts) this.#audit(accounts);
  }

  async #auditInSteps(session: Session): Promise<void> {
    await session.transact("snapshot", async (send) => {
      const half = async (k: Document): Promise<Document[]> =>
        (await send({ find: this.#collection, filter: { k } })).cursor.firstBatch;
      this.#audit([...(await half({ $lt: ACCOUNTS / 2 })), ...(await half({ $gte: ACCOUNTS / 2 }))]);
    });
  }

  #audit(accounts: readonly Document[]): void {
    const total = accounts.reduce((sum, { balance }) => sum + balance, 0);
    const isWhole = accounts.length === ACCOUNTS && new Set(accounts.map(({ _id }) => _id)).size === ACCOUNTS;
    if (!isWhole || total !== ACCOUNTS * OPENING_BALANCE)
      throw new Error(`the bank's total: ${JSON.stringify(accounts)}`);
    this.counts.audits++;
  }
}
