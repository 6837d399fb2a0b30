// How the tools reach a cluster: the scheme of `--uri` chooses between sherd/client and the driver.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { Binary, Doc, parseBson, SherdError, UUID_SUBTYPE } from "@sherd/document";
import type { ReadPreferenceMode } from "mongodb";

export interface ToolSettings {
  readonly uri: string;
  readonly tlsCa?: string;
  /** Which members answer reads. If left out, what a mongodb:// address says, or else the primaries. */
  readonly readPreference?: ReadPreferenceMode;
}

export interface Namespace {
  readonly database: string;
  readonly collection: string;
}

/**
 * Gives the reply as it is. Values keep their exact types both ways. Commands with the same `session` number run in one
 * session, and must not overlap.
 */
export type Send = (database: string, command: Doc, session?: number) => Promise<Doc>;

/** Commands may run for long: an index build, or a batch behind a failover. */
const COMMAND_TIMEOUT_MS = 60 * 60 * 1000;

/** About what a batch of a cursor holds, going by the documents of the one before. */
const BATCH_BYTES = 2 * 1024 * 1024;

async function openHttp({ uri, tlsCa, readPreference }: ToolSettings): Promise<ToolConnection> {
  const { connect } = await import("@sherd/client");
  const client = await connect(uri, { ca: tlsCa && readFileSync(tlsCa), timeoutMs: COMMAND_TIMEOUT_MS });
  const sessionIds: Doc[] = [];
  const send: Send = async (database, command, session) => {
    if (session !== undefined) sessionIds[session] ??= Doc.of({ id: new Binary(UUID_SUBTYPE, randomBytes(16)) });
    const addressed = command
      .with("lsid", session === undefined ? undefined : sessionIds[session])
      .with("$readPreference", readPreference && Doc.of({ mode: readPreference }))
      .with("$db", database);
    const reply = await client.commandBytes(addressed.bson).catch((error: SherdError) => {
      throw new SherdError(error.code, error.message);
    });
    return parseBson(reply);
  };
  return new ToolConnection(send, async () => client.close());
}

/** For a failed reply, a write error or a write concern error. */
export function errorOf(failure: Doc): SherdError {
  return new SherdError(Number(failure.get("code")), String(failure.get("errmsg")));
}

export class ToolConnection {
  readonly close: () => Promise<void>;
  readonly #send: Send;

  constructor(send: Send, close: () => Promise<void>) {
    this.#send = send;
    this.close = close;
  }

  static async open(settings: ToolSettings): Promise<ToolConnection> {
    if (/^https?:\/\//i.test(settings.uri)) return openHttp(settings);
    if (!/^mongodb(\+srv)?:\/\//.test(settings.uri))
      throw new Error("an address must start with http://, https:// or mongodb://");
    const { send, close } = await (await import("./driver-connection.ts")).openDriver(settings);
    return new ToolConnection(send, close);
  }

  /** Throws if the command fails as a whole. Write errors stay in the reply. */
  async command(database: string, command: Doc, session?: number): Promise<Doc> {
    const reply = await this.#send(database, command, session);
    if (reply.has("errmsg")) throw errorOf(reply);
    return reply;
  }

  /** The batches of a command that opens a cursor. The server works on the next while the caller has one. */
  async *batches(database: string, command: Doc): AsyncGenerator<Doc[]> {
    let cursor = (await this.command(database, command)).get("cursor") as Doc;
    const namespace = cursor.get("ns") as string;
    const collection = namespace.slice(namespace.indexOf(".") + 1);
    let batch = cursor.get("firstBatch") as Doc[];
    while (cursor.get("id") !== 0n) {
      const batchSize = Math.ceil((BATCH_BYTES * batch.length) / cursor.sizeBytes) || undefined;
      const next = this.command(database, Doc.of({ getMore: cursor.get("id"), collection, batchSize }));
      // A caller that stops early never hears of its failure.
      next.catch(() => undefined);
      yield batch;
      cursor = (await next).get("cursor") as Doc;
      batch = cursor.get("nextBatch") as Doc[];
    }
    yield batch;
  }

  /** For short results, such as lists of collections. */
  async all(database: string, command: Doc): Promise<Doc[]> {
    const batches: Doc[][] = [];
    for await (const batch of this.batches(database, command)) batches.push(batch);
    return batches.flat();
  }
}

export async function withConnection<T>(
  settings: ToolSettings,
  work: (connection: ToolConnection) => Promise<T>,
): Promise<T> {
  const connection = await ToolConnection.open(settings);
  return work(connection).finally(connection.close);
}
