// The workloads' table in PostgreSQL: each document whole in a JSONB column, with the same two indexes.
import { finished } from "node:stream/promises";
import type { BenchDocument, Table } from "@sherd/tools/bench";
import postgres from "postgres";

export type LoadMethod = "INSERT" | "COPY";

const PREPARED = { prepare: true };

/** Statements are prepared, and pipelined on each connection. */
export function connectPostgres(port: number, connections: number): postgres.Sql {
  return postgres({ host: "127.0.0.1", port, user: "bench", database: "postgres", max: connections });
}

export class PostgresTable implements Table {
  readonly #sql: postgres.Sql;
  readonly #name: string;
  readonly #loadMethod: LoadMethod;

  constructor(sql: postgres.Sql, name: string, loadMethod: LoadMethod) {
    this.#sql = sql;
    this.#name = name;
    this.#loadMethod = loadMethod;
  }

  async create(): Promise<this> {
    await this.#sql.unsafe(`create table ${this.#name} (id integer primary key, doc jsonb not null)`);
    await this.#sql.unsafe(`create index on ${this.#name} (((doc->'user')::integer))`);
    return this;
  }

  /** Leaves the table at its best for reading. */
  async tidy(): Promise<void> {
    await this.#sql.unsafe(`vacuum analyze ${this.#name}`);
    await this.#sql.unsafe("checkpoint");
  }

  async read(id: number): Promise<BenchDocument | undefined> {
    return (await this.#query(`select doc from ${this.#name} where id = $1`, id))[0]?.doc;
  }

  async readByUser(user: number): Promise<BenchDocument[]> {
    const rows = await this.#query(`select doc from ${this.#name} where (doc->'user')::integer = $1`, user);
    return rows.map(({ doc }) => doc);
  }

  insert(document: BenchDocument): Promise<unknown> {
    return this.#query(`insert into ${this.#name} values ($1, $2)`, document._id, document);
  }

  /** Like Sherd's, it keeps no documents while it waits. The driver may. */
  insertBatch(documents: readonly BenchDocument[]): Promise<number> {
    if (this.#loadMethod === "INSERT") {
      const text = `insert into ${this.#name} select (doc->'_id')::integer, doc from jsonb_array_elements($1) doc`;
      return this.#query(text, documents).then(({ count }) => count);
    }
    // The documents hold no tab, newline or backslash, which COPY would need escaped.
    return this.#copy(documents.map((document) => `${document._id}\t${JSON.stringify(document)}\n`).join(""));
  }

  async increment(id: number): Promise<number> {
    const next = "jsonb_set(doc, '{visits}', to_jsonb((doc->'visits')::integer + 1))";
    return (await this.#query(`update ${this.#name} set doc = ${next} where id = $1`, id)).count;
  }

  async countScoresFrom(least: number): Promise<number> {
    const text = `select count(*)::integer from ${this.#name} where (doc->'score')::integer >= $1`;
    return (await this.#query(text, least))[0].count;
  }

  /** Expanding in the select list is faster than a lateral join. */
  async countTags(): Promise<Map<string, number>> {
    const tags = `select jsonb_array_elements_text(doc->'tags') tag from ${this.#name}`;
    const rows = await this.#query(`select tag, count(*)::integer from (${tags}) tags group by tag`);
    return new Map(rows.map(({ tag, count }) => [tag, count]));
  }

  async totals(): Promise<{ documents: number; visits: number }> {
    const columns = "count(*)::integer documents, sum((doc->'visits')::integer)::integer visits";
    const [{ documents, visits }] = await this.#query(`select ${columns} from ${this.#name}`);
    return { documents, visits };
  }

  drop(): Promise<unknown> {
    return this.#sql.unsafe(`drop table ${this.#name}`);
  }

  async #copy(rows: string): Promise<number> {
    // Nothing can be pipelined behind a COPY.
    const connection = await this.#sql.reserve();
    try {
      const stream = await connection.unsafe(`copy ${this.#name} from stdin`).writable();
      await finished(stream.end(rows));
      return (stream as unknown as { count: number }).count;
    } finally {
      connection.release();
    }
  }

  #query(text: string, ...values: unknown[]): postgres.PendingQuery<postgres.Row[]> {
    return this.#sql.unsafe(text, values as postgres.ParameterOrJSON<never>[], PREPARED);
  }
}
