// Commands over thin connections, each with one call in flight and a session of its own, as a driver sends them.
// The official driver takes more time per call than either server, and would hide the difference between them. So the
// session's fields are encoded once, and a reply is decoded only as far as it is read.
import { Doc, toNumber } from "@sherd/document";
import { type Document, serialize, UUID } from "bson";
import { encodeCommand } from "../../../packages/client/src/encode.ts";
import { WireClient } from "../../../test/testing/wire-client.ts";
import type { Target } from "../suite.ts";

const MAJORITY = { w: "majority", j: true };
const LONG_BYTES = 8;

function elementsOf(fields: Document): Buffer {
  return Buffer.from(serialize(fields).subarray(4, -1));
}

class CommandFailure extends Error {
  readonly isTransient: boolean;

  constructor(command: Document, failure: Doc) {
    super(`${Object.keys(command)[0]} failed: ${failure.get("errmsg")}`);
    this.isTransient = ((failure.get("errorLabels") ?? []) as string[]).includes("TransientTransactionError");
  }
}

class Connection {
  /** What each kind of command ends with. The last field of all but `read` is the `txnNumber`. */
  readonly endings: Readonly<Record<"read" | "write" | "statement" | "commit", Buffer>>;
  txnNumber = 0;
  readonly #wire: WireClient;

  constructor(wire: WireClient, $db: string) {
    const [lsid, txnNumber] = [{ id: new UUID() }, 0n];
    this.#wire = wire;
    this.endings = {
      read: elementsOf({ lsid, $db }),
      write: elementsOf({ lsid, $db, writeConcern: MAJORITY, txnNumber }),
      statement: elementsOf({ lsid, $db, autocommit: false, txnNumber }),
      commit: elementsOf({ lsid, $db: "admin", writeConcern: MAJORITY, autocommit: false, txnNumber }),
    };
  }

  async send(command: Document, ending: Buffer): Promise<Doc> {
    if (ending !== this.endings.read) ending.writeInt32LE(this.txnNumber, ending.length - LONG_BYTES);
    const reply = Doc.fromBson(await this.#wire.sendBson(encodeCommand(command, ending)));
    if (toNumber(reply.get("ok") as number) !== 1) throw new CommandFailure(command, reply);
    const failure = (reply.get("writeErrors") as Doc[] | undefined)?.[0] ?? reply.get("writeConcernError");
    if (failure) throw new CommandFailure(command, failure as Doc);
    return reply;
  }
}

/** The connections of each target that no call is using. They close with their server. */
const idle = new WeakMap<Target, Connection[]>();

async function withConnection<T>(target: Target, work: (connection: Connection) => Promise<T>): Promise<T> {
  if (!idle.has(target)) idle.set(target, []);
  const free = idle.get(target) as Connection[];
  const connection = free.pop() ?? new Connection(await WireClient.connect(target.uri), target.db.databaseName);
  const result = await work(connection);
  free.push(connection);
  return result;
}

/** The documents must fit one batch. */
export async function read(target: Target, command: Document): Promise<Doc[]> {
  const reply = await withConnection(target, (connection) => connection.send(command, connection.endings.read));
  return (reply.get("cursor") as Doc).get("firstBatch") as Doc[];
}

/** A retryable write that waits for a majority's disks. Gives the number of documents that it met. */
export async function write(target: Target, command: Document): Promise<number> {
  const reply = await withConnection(target, (connection) => {
    connection.txnNumber++;
    return connection.send(command, connection.endings.write);
  });
  return reply.get("n") as number;
}

/** Writes in one transaction, which is run again after a conflict. Gives the number of documents that they met. */
export function transact(target: Target, [first, ...others]: readonly Document[]): Promise<number> {
  const commands = [{ ...first, startTransaction: true, readConcern: { level: "snapshot" } }, ...others];
  return withConnection(target, async (connection) => {
    for (const { statement, commit } = connection.endings; ; ) {
      connection.txnNumber++;
      try {
        let count = 0;
        for (const command of commands) count += (await connection.send(command, statement)).get("n") as number;
        await connection.send({ commitTransaction: 1 }, commit);
        return count;
      } catch (error) {
        if (!(error instanceof CommandFailure && error.isTransient)) throw error;
      }
    }
  });
}
