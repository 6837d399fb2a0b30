// How the tools reach a cluster: `http://` through sherd/client, `mongodb://` through the official driver.
import { readFileSync } from "node:fs";
import { Doc, parseBson, SherdError } from "@sherd/document";
import type { Command } from "commander";

export interface ToolSettings {
  readonly uri: string;
  readonly tlsCa?: string;
}

/** Gives the reply as it is. Values keep their exact types both ways. */
export type Send = (database: string, command: Doc) => Promise<Doc>;

/** Commands may run for long: an index build, or a batch behind a failover. */
const COMMAND_TIMEOUT_MS = 60 * 60 * 1000;

export function addToolFlags(command: Command): Command {
  return command
    .option("--uri <uri>", "a router's http:// address, or any mongodb:// one", "http://127.0.0.1:8017")
    .option("--tls-ca <file>", "the authority that signed the server's certificate (PEM)");
}

async function openHttp({ uri, tlsCa }: ToolSettings): Promise<ToolConnection> {
  const { connect } = await import("@sherd/client");
  const client = await connect(uri, { ca: tlsCa && readFileSync(tlsCa), timeoutMs: COMMAND_TIMEOUT_MS });
  return new ToolConnection(
    async (database, command) => parseBson(await client.commandBytes(command.with("$db", database).bson)),
    async () => client.close(),
  );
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
      throw new Error("--uri must start with http://, https:// or mongodb://");
    const { send, close } = await (await import("./driver-connection.ts")).openDriver(settings);
    return new ToolConnection(send, close);
  }

  /** Throws if the command fails as a whole. Write errors stay in the reply. */
  async command(database: string, command: Doc): Promise<Doc> {
    const reply = await this.#send(database, command);
    if (reply.has("errmsg")) throw new SherdError(Number(reply.get("code")), String(reply.get("errmsg")));
    return reply;
  }

  /** The batches of a command that opens a cursor. */
  async *batches(database: string, command: Doc): AsyncGenerator<Doc[]> {
    let cursor = (await this.command(database, command)).get("cursor") as Doc;
    const namespace = cursor.get("ns") as string;
    const collection = namespace.slice(namespace.indexOf(".") + 1);
    yield cursor.get("firstBatch") as Doc[];
    while (cursor.get("id") !== 0n) {
      cursor = (await this.command(database, Doc.of({ getMore: cursor.get("id"), collection }))).get("cursor") as Doc;
      yield cursor.get("nextBatch") as Doc[];
    }
  }
}

export async function withConnection<T>(
  settings: ToolSettings,
  work: (connection: ToolConnection) => Promise<T>,
): Promise<T> {
  const connection = await ToolConnection.open(settings);
  return work(connection).finally(connection.close);
}
