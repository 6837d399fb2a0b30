import type { Database, Documents } from "./database.ts";
import type { BenchDocument } from "./documents.ts";

/** What the workloads ask of a store: documents with an index on `user`. Every write is durable when it resolves. */
export interface Table {
  read(id: number): Promise<BenchDocument | undefined | null>;
  readByUser(user: number): Promise<readonly BenchDocument[]>;
  insert(document: BenchDocument): Promise<unknown>;
  /** Gives how many were stored. */
  insertBatch(documents: readonly BenchDocument[]): Promise<number>;
  /** Adds one to `visits`, and gives how many documents changed. */
  increment(id: number): Promise<number>;
  countScoresFrom(least: number): Promise<number>;
  countTags(): Promise<Map<string, number>>;
  totals(): Promise<{ documents: number; visits: number }>;
  drop(): Promise<unknown>;
}

const INCREMENT = { $inc: { visits: 1 } };

export class DocumentTable implements Table {
  readonly #documents: Documents;

  private constructor(documents: Documents) {
    this.#documents = documents;
  }

  static async create(database: Database): Promise<DocumentTable> {
    const documents = await database.create();
    await documents.createIndex({ user: 1 });
    return new DocumentTable(documents);
  }

  read(id: number): Promise<BenchDocument | null> {
    return this.#documents.findOne({ _id: id }) as Promise<BenchDocument | null>;
  }

  readByUser(user: number): Promise<BenchDocument[]> {
    return this.#documents.find({ user }).toArray() as Promise<BenchDocument[]>;
  }

  insert(document: BenchDocument): Promise<unknown> {
    return this.#documents.insertOne(document);
  }

  insertBatch(documents: readonly BenchDocument[]): Promise<number> {
    return this.#documents.insertMany(documents).then(({ insertedCount }) => insertedCount);
  }

  async increment(id: number): Promise<number> {
    return (await this.#documents.updateOne({ _id: id }, INCREMENT)).modifiedCount;
  }

  countScoresFrom(least: number): Promise<number> {
    return this.#documents.count({ score: { $gte: least } });
  }

  async countTags(): Promise<Map<string, number>> {
    const pipeline = [{ $unwind: "$tags" }, { $group: { _id: "$tags", count: { $sum: 1 } } }];
    return new Map((await this.#documents.aggregate(pipeline).toArray()).map(({ _id, count }) => [_id, count]));
  }

  async totals(): Promise<{ documents: number; visits: number }> {
    const group = { _id: null, documents: { $sum: 1 }, visits: { $sum: "$visits" } };
    const [{ documents, visits }] = await this.#documents.aggregate([{ $group: group }]).toArray();
    return { documents, visits };
  }

  drop(): Promise<unknown> {
    return this.#documents.drop();
  }
}
