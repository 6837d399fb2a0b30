// Moves money between accounts on different shards without transactions.
//
// Nothing is overwritten: an account is a numbered list of entries, each with the balance after it. An entry's number
// is unique, so of two writers who read the same balance only one can append, and no account is overdrawn. A transfer
// is a debit and then a credit; if the credit is refused, a refund compensates for the debit. Every step can be
// repeated, so after a crash anyone can finish the transfer.

const DUPLICATE_KEY = 11000;

export class Ledger {
  #entries;
  #transfers;

  constructor(db) {
    this.#entries = db.collection("entries");
    this.#transfers = db.collection("transfers");
  }

  static async create(client, name) {
    const db = client.db(name);
    await client.db("admin").command({ shardCollection: `${name}.entries`, key: { account: "hashed" } });
    await db.collection("entries").createIndexes([
      { key: { account: 1, number: 1 }, unique: true },
      { key: { account: 1, step: 1 }, unique: true },
    ]);
    await db.collection("transfers").createIndex({ outcome: 1 });
    return new Ledger(db);
  }

  async open(account, cents) {
    await this.#entries.insertOne({ account, number: 0, step: "opening", cents, balance: cents, closed: false });
  }

  /** A closed account takes no more transfers, but still gets its refunds. */
  async close(account) {
    await this.#append(account, "closing", () => ({ cents: 0, closed: true }));
  }

  async balance(account) {
    return (await this.#latest(account))?.balance;
  }

  /** Gives "paid", "declined" or "refunded". The same `id` again gives the same outcome, and moves nothing more. */
  async transfer(id, from, to, cents) {
    if (!Number.isSafeInteger(cents) || cents <= 0)
      throw new RangeError("an amount is a whole number of cents above 0");
    for (const account of [from, to]) if (!(await this.#latest(account))) throw new RangeError(`no account ${account}`);
    const intent = { $setOnInsert: { from, to, cents, outcome: "pending" } };
    return this.#finish(
      await this.#transfers.findOneAndUpdate({ _id: id }, intent, { upsert: true, returnDocument: "after" }),
    );
  }

  /** Finishes the transfers that crashed processes have left. It is safe while others work on them. */
  async recover() {
    for await (const transfer of this.#transfers.find({ outcome: "pending" })) await this.#finish(transfer);
  }

  /** A refusal is an entry too, of no amount, so that whoever repeats the step finds the same answer. */
  async #finish({ _id, from, to, cents }) {
    const debit = await this.#append(from, `debit ${_id}`, (last) => ({
      cents: last.closed || last.balance < cents ? 0 : -cents,
    }));
    let outcome = "declined";
    if (debit.cents !== 0) {
      const credit = await this.#append(to, `credit ${_id}`, (last) => ({ cents: last.closed ? 0 : cents }));
      if (credit.cents === 0) await this.#append(from, `refund ${_id}`, () => ({ cents }));
      outcome = credit.cents === 0 ? "refunded" : "paid";
    }
    await this.#transfers.updateOne({ _id }, { $set: { outcome } });
    return outcome;
  }

  #latest(account) {
    return this.#entries.findOne({ account }, { sort: { number: -1 } });
  }

  /** Appends the step's entry, or gives the one that it already has. A lost race means that someone else got on. */
  async #append(account, step, decide) {
    for (;;) {
      const [done, last] = await Promise.all([this.#entries.findOne({ account, step }), this.#latest(account)]);
      if (done) return done;
      const { cents, closed = last.closed } = decide(last);
      const entry = { account, number: last.number + 1, step, cents, balance: last.balance + cents, closed };
      try {
        await this.#entries.insertOne(entry);
        return entry;
      } catch (error) {
        if (error.code !== DUPLICATE_KEY) throw error;
      }
    }
  }
}
