import { setTimeout as sleep } from "node:timers/promises";
import { codeName } from "@sherd/document";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { type Collection, MongoClient, MongoServerError } from "mongodb";
import { type Call, isLinearizable } from "./linearizability.ts";
import type { Stage } from "./stage.ts";

type Register = { _id: number; value: number };
type Request = Pick<Call, "kind" | "value" | "expected">;

export const REGISTERS = { database: "chaos", collection: "registers", count: 2000 };
const CLIENTS = 12;
/** These only read, so that a deposed primary is still asked while every writer waits on it. */
const READERS = 4;
const MIXED = ["read", "increment", "increment", "set", "swap"] as const;
const DOCUMENTS_IN_USE = 4;
/** Clients move on to another document after so many calls, which keeps each history short enough to check. */
const CALLS_PER_DOCUMENT = 150;
/** Some calls give up within a fault, so that histories hold writes of unknown fate. */
const TIME_LIMITS_MS = [1000, 20_000, 20_000];

async function perform(registers: Collection<Register>, _id: number, request: Request, maxTimeMS: number) {
  const { kind, value, expected } = request;
  if (kind === "read") {
    return (await registers.findOne({ _id }, { readConcern: { level: "linearizable" }, maxTimeMS }))?.value;
  }
  if (kind === "increment") {
    const options = { returnDocument: "after", maxTimeMS } as const;
    return (await registers.findOneAndUpdate({ _id }, { $inc: { value: 1 } }, options))?.value;
  }
  const filter = kind === "swap" ? { _id, value: expected } : { _id };
  const { matchedCount } = await registers.updateOne(filter, { $set: { value } }, { maxTimeMS });
  return matchedCount === 1;
}

/** Concurrent clients of the official driver, spread over the routers, that record every call. */
export class RegisterClients {
  readonly #stage: Stage;
  readonly #histories = new Map<number, Call[]>();
  readonly #errors = new Map<string, number>();
  readonly #inUse = Array.from({ length: DOCUMENTS_IN_USE }, (_, slot) => ({ id: slot, calls: 0, lastSeen: 0 }));
  #documentsUsed = DOCUMENTS_IN_USE;
  #valuesUsed = 0;
  #running: Promise<unknown> | undefined;
  #stopping = false;

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  async start(): Promise<void> {
    const { client, cluster, seed } = this.#stage;
    const documents = Array.from({ length: REGISTERS.count }, (_, _id) => ({ _id, value: 0 }));
    await collectionOf(client).insertMany(documents, { ordered: false });
    const clients = await Promise.all(cluster.routers.map(({ uri }) => MongoClient.connect(uri)));
    const loops = Array.from({ length: CLIENTS }, (_, position) =>
      this.#run(
        collectionOf(clients[position % clients.length]),
        new SeededRandom(seed * CLIENTS + position),
        position < READERS ? ["read"] : MIXED,
      ),
    );
    this.#running = Promise.all(loops).finally(() => Promise.all(clients.map((each) => each.close())));
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    await this.#running;
  }

  /** Reads every document once more and checks each history. */
  async check(): Promise<object> {
    const calledAt = performance.now();
    const stored = await collectionOf(this.#stage.client).find().toArray();
    if (stored.length !== REGISTERS.count || new Set(stored.map(({ _id }) => _id)).size !== REGISTERS.count) {
      throw new Error(`${stored.length} documents are left of ${REGISTERS.count}`);
    }
    for (const { _id, value } of stored) {
      const last: Call = { kind: "read", result: value, calledAt, returnedAt: performance.now() };
      const history = [...(this.#histories.get(_id) ?? []), last];
      if (isLinearizable(history)) continue;
      throw new Error(
        `document ${_id} is not linearizable:\n${history.map((call) => JSON.stringify(call)).join("\n")}`,
      );
    }
    const answered = [...this.#histories.values()]
      .flat()
      .filter(({ returnedAt }) => Number.isFinite(returnedAt)).length;
    if (answered === 0) throw new Error("no call was answered");
    return { documents: this.#histories.size, answered, errors: Object.fromEntries(this.#errors) };
  }

  async #run(registers: Collection<Register>, random: SeededRandom, kinds: readonly Call["kind"][]): Promise<void> {
    while (!this.#stopping) {
      const slot = random.pick(this.#inUse);
      if (++slot.calls > CALLS_PER_DOCUMENT) Object.assign(slot, { id: this.#documentsUsed++, calls: 0 });
      // The stride spreads the documents in use over the whole key range.
      const id = (slot.id * 617) % REGISTERS.count;
      const kind = random.pick(kinds);
      const request = { kind, value: ++this.#valuesUsed * 1000, expected: slot.lastSeen };
      const history = this.#histories.get(id) ?? [];
      this.#histories.set(id, history);
      const calledAt = performance.now();
      try {
        const result = await perform(registers, id, request, random.pick(TIME_LIMITS_MS));
        history.push({ ...request, result, calledAt, returnedAt: performance.now() });
        if (typeof result === "number") slot.lastSeen = result;
      } catch (error) {
        const name = error instanceof MongoServerError ? codeName(Number(error.code)) : (error as Error).name;
        this.#errors.set(name, (this.#errors.get(name) ?? 0) + 1);
        if (kind === "read") continue;
        history.push({ ...request, calledAt, returnedAt: Number.POSITIVE_INFINITY });
        // Each write of unknown fate doubles the orders to check.
        slot.calls += CALLS_PER_DOCUMENT / 5;
      }
      await sleep(random.below(10));
    }
  }
}

function collectionOf(client: MongoClient): Collection<Register> {
  return client.db(REGISTERS.database).collection(REGISTERS.collection);
}
