import { isDeepStrictEqual } from "node:util";
import { DOCUMENTS_PER_USER, documentAt, SCORES, scramble, textAt } from "./documents.ts";
import { type Measurement, measure } from "./measure.ts";
import type { Table } from "./table.ts";

/** In the order in which they run: those that only read come while the table still has its first size. */
export const WORKLOADS = ["read", "index", "scan", "unwind", "update", "insert", "bulk"] as const;
export type Workload = (typeof WORKLOADS)[number];

export interface Scale {
  /** A multiple of `DOCUMENTS_PER_USER`. */
  readonly documents: number;
  readonly inFlight: number;
}

const BATCH_DOCUMENTS = 1000;
const SCAN_FROM = SCORES * 0.9;

export function check(holds: boolean, what: string): void {
  if (!holds) throw new Error(`a wrong answer: ${what}`);
}

/** Fills an empty table in batches. The rate is in documents. */
export async function loadTable(table: Table, { documents, inFlight }: Scale): Promise<Measurement> {
  const calls = Math.ceil(documents / BATCH_DOCUMENTS);
  let next = 0;
  const insertBatch = (): Promise<void> => {
    const [first, length] = [next, Math.min(BATCH_DOCUMENTS, documents - next)];
    next += length;
    const batch = Array.from({ length }, (_, n) => documentAt(first + n, documents / DOCUMENTS_PER_USER));
    return table.insertBatch(batch).then((stored) => check(stored === length, "a batch was not stored whole"));
  };
  const measured = await measure(insertBatch, inFlight, { calls });
  check((await table.totals()).documents === documents, "the count after loading");
  return { ...measured, perSecond: (measured.perSecond * documents) / calls };
}

/** Runs workloads on one loaded table, and knows what every answer must be. */
export class WorkloadRunner {
  readonly #scale: Scale;
  readonly #users: number;
  readonly #tagCounts = new Map<string, number>();
  #highScores = 0;
  #documents: number;
  #visits = 0;
  #draws = 0;

  constructor(scale: Scale) {
    this.#scale = scale;
    this.#users = scale.documents / DOCUMENTS_PER_USER;
    this.#documents = scale.documents;
    for (let n = 0; n < scale.documents; n++) {
      const { score, tags } = documentAt(n, this.#users);
      if (score >= SCAN_FROM) this.#highScores++;
      for (const tag of tags) this.#tagCounts.set(tag, (this.#tagCounts.get(tag) ?? 0) + 1);
    }
  }

  /** The two workloads that read the whole table run one call at a time. */
  run(workload: Exclude<Workload, "bulk">, table: Table, seconds: number): Promise<Measurement> {
    const inFlight = workload === "scan" || workload === "unwind" ? 1 : this.#scale.inFlight;
    return measure(() => this[workload](table), inFlight, { seconds });
  }

  /** Every acknowledged write is there, once. */
  async checkTotals(table: Table): Promise<void> {
    const { documents, visits } = await table.totals();
    check(documents === this.#documents, `${documents} documents, not ${this.#documents}`);
    check(visits === this.#visits, `${visits} increments, not ${this.#visits}`);
  }

  protected async read(table: Table): Promise<void> {
    const id = this.#draw(this.#scale.documents);
    const found = await table.read(id);
    check(found?._id === id && found.name === textAt(id, 12), "a document read by _id");
  }

  protected async index(table: Table): Promise<void> {
    const user = this.#draw(this.#users);
    const found = await table.readByUser(user);
    const right = found.every((each) => each.user === user && each.name === textAt(each._id, 12));
    check(right && found.length === DOCUMENTS_PER_USER, "the documents of one user");
  }

  protected async scan(table: Table): Promise<void> {
    check((await table.countScoresFrom(SCAN_FROM)) === this.#highScores, "the count of high scores");
  }

  protected async unwind(table: Table): Promise<void> {
    check(isDeepStrictEqual(await table.countTags(), this.#tagCounts), "the counts of tags");
  }

  protected async update(table: Table): Promise<void> {
    check((await table.increment(this.#draw(this.#scale.documents))) === 1, "an increment changed no document");
    this.#visits++;
  }

  protected async insert(table: Table): Promise<void> {
    await table.insert(documentAt(this.#documents++, this.#users));
  }

  #draw(below: number): number {
    return scramble(++this.#draws) % below;
  }
}
