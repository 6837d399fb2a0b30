// How far a migration has come, kept in the target, so that a run that was killed is taken up by the next.
import { Doc, type Value } from "@sherd/document";
import type { Definition } from "../backup/manifest.ts";
import { fullName } from "../server/collection-metadata.ts";
import { errorOf, type Namespace, type ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";

export const PROGRESS: Namespace = { database: "admin", collection: "sherd_migrate" };
const MAJORITY = Doc.of({ w: "majority" });

/** A collection or view that the migration has claimed in the target. Its definition is what the target has been given. */
export interface Claim extends Definition {
  /** "skipped" is for one that the target refuses. */
  readonly phase: "creating" | "copying" | "copied" | "skipped";
  /** While copying: every document up to this `_id` is stored. */
  readonly lastId?: Value | undefined;
}

function claimOf(row: Doc): Claim {
  return Object.fromEntries(row.with("_id", undefined).entries()) as unknown as Claim;
}

export class ProgressRecord {
  /** By full name. */
  readonly claims = new Map<string, Claim>();
  /** Every change up to this resume token is applied, or will be read by the copy. */
  token: Doc | undefined;
  isBegun = false;
  readonly #connection: ToolConnection;
  readonly #job: string;

  private constructor(connection: ToolConnection, job: string) {
    this.#connection = connection;
    this.#job = job;
  }

  /** `job` names the source and the choice of its databases. */
  static async read(connection: ToolConnection, job: string): Promise<ProgressRecord> {
    const record = new ProgressRecord(connection, job);
    const find = Doc.of({ find: PROGRESS.collection, filter: Doc.of({ "_id.job": job }) });
    for (const row of await retrying(() => connection.all(PROGRESS.database, find))) {
      if (row.has("phase")) record.claims.set(fullName(claimOf(row)), claimOf(row));
      else [record.isBegun, record.token] = [true, row.get("token") as Doc | undefined];
    }
    return record;
  }

  async saveToken(token: Doc | undefined): Promise<void> {
    await this.#replace("", Doc.of({ token }));
    [this.isBegun, this.token] = [true, token];
  }

  async save(claim: Claim): Promise<void> {
    await this.#replace(fullName(claim), Doc.of({ ...claim, indexes: [...claim.indexes] }));
    this.claims.set(fullName(claim), claim);
  }

  async forget(namespace: Namespace): Promise<void> {
    await this.#remove(Doc.of({ _id: this.#id(fullName(namespace)) }));
    this.claims.delete(fullName(namespace));
  }

  /** From here on no run takes the claims up. They only say what there is to drop. */
  abandon(): Promise<void> {
    return this.#remove(Doc.of({ _id: this.#id("") }));
  }

  async clear(): Promise<void> {
    await this.#remove(Doc.of({ "_id.job": this.#job }));
    this.claims.clear();
    [this.isBegun, this.token] = [false, undefined];
  }

  #id(name: string): Doc {
    return Doc.of({ job: this.#job, name });
  }

  #replace(name: string, u: Doc): Promise<void> {
    const updates = [Doc.of({ q: Doc.of({ _id: this.#id(name) }), u, upsert: true })];
    return this.#write(Doc.of({ update: PROGRESS.collection, updates }));
  }

  #remove(q: Doc): Promise<void> {
    return this.#write(Doc.of({ delete: PROGRESS.collection, deletes: [Doc.of({ q, limit: 0 })] }));
  }

  #write(command: Doc): Promise<void> {
    return retrying(async () => {
      const reply = await this.#connection.command(PROGRESS.database, command.with("writeConcern", MAJORITY));
      const failure = (reply.get("writeErrors") as Doc[] | undefined)?.[0] ?? reply.get("writeConcernError");
      if (failure instanceof Doc) throw errorOf(failure);
    });
  }
}
