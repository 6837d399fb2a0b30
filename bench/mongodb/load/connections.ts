// Commands over thin connections, each with one call in flight and a session of its own, as a driver sends them.
// The official driver takes more time per call than either server, and would hide the difference between them.
import { type Document, deserialize, Long, UUID } from "bson";
import { WireClient } from "../../../test/testing/wire-client.ts";
import type { Target } from "../suite.ts";

interface Connection {
  readonly wire: WireClient;
  readonly lsid: Document;
  txnNumber: number;
}

const MAJORITY = { w: "majority", j: true };
/** The connections of each target that no call is using. They close with their server. */
const idle = new WeakMap<Target, Connection[]>();

async function send(target: Target, commandFor: (connection: Connection) => Document): Promise<Document> {
  const free = idle.get(target) ?? [];
  idle.set(target, free);
  const connection = free.pop() ?? {
    wire: await WireClient.connect(target.uri),
    lsid: { id: new UUID() },
    txnNumber: 0,
  };
  const command = { ...commandFor(connection), lsid: connection.lsid, $db: target.db.databaseName };
  const reply = deserialize(await connection.wire.send(command));
  free.push(connection);
  const failure = reply.ok === 1 ? (reply.writeErrors?.[0] ?? reply.writeConcernError) : reply;
  if (failure) throw new Error(`${Object.keys(command)[0]} failed: ${failure.errmsg}`);
  return reply;
}

/** The documents must fit one batch. */
export async function read(target: Target, command: Document): Promise<Document[]> {
  return (await send(target, () => command)).cursor.firstBatch;
}

/** A retryable write that waits for a majority's disks. Gives the number of documents that it met. */
export async function write(target: Target, command: Document): Promise<number> {
  const commandFor = (connection: Connection): Document => ({
    ...command,
    txnNumber: Long.fromNumber(++connection.txnNumber),
    writeConcern: MAJORITY,
  });
  return (await send(target, commandFor)).n;
}
