// Commands through the official driver, which takes objects rather than bytes.
import { BsonType, Code, Doc, parseBson, SherdError, type Value } from "@sherd/document";
import {
  BSON,
  type ClientSession,
  type Document,
  MongoClient,
  type MongoClientOptions,
  MongoNetworkError,
  MongoServerError,
  MongoServerSelectionError,
} from "mongodb";
import type { Send, ToolSettings } from "./connection.ts";

const EXACT = { promoteValues: false, bsonRegExp: true };

function unrepresentable(what: string): Error {
  return new Error(`the MongoDB driver would change ${what}; use the router's http:// address`);
}

/** A Map keeps the order of names such as "2" and "1". */
function toDriverDocument({ names, values }: Doc): Map<string, unknown> {
  const fields = new Map(names.map((name, i) => [name, toDriverValue(values[i])]));
  if (fields.size < names.length) throw unrepresentable("a document that has a field name twice");
  return fields;
}

function toDriverValue(value: Value): unknown {
  if (Array.isArray(value)) return value.map(toDriverValue);
  if (value === null || typeof value !== "object") return typeof value === "number" ? new BSON.Int32(value) : value;
  if (value instanceof Doc) return toDriverDocument(value);
  if (value.type === BsonType.ObjectId) return new BSON.ObjectId(value.bytes);
  if (value.type === BsonType.Double) return new BSON.Double(value.value);
  const { bson } = Doc.of({ value });
  const decoded = BSON.deserialize(bson, EXACT).value;
  if (bson.equals(BSON.serialize({ value: decoded }))) return decoded;
  throw unrepresentable("a value of a rare type");
}

/** With `raw`, the driver leaves every embedded document as its bytes. */
function fromDriverValue(value: unknown): Value {
  if (value instanceof Uint8Array) return parseBson(Buffer.from(value.buffer, value.byteOffset, value.length));
  if (Array.isArray(value)) return value.map(fromDriverValue);
  return parseBson(Buffer.from(BSON.serialize({ value }))).get("value") ?? null;
}

function fromDriverError(error: unknown): unknown {
  if (error instanceof MongoServerError) return new SherdError(Number(error.code), error.message);
  const isUnreachable = error instanceof MongoNetworkError || error instanceof MongoServerSelectionError;
  return isUnreachable ? new SherdError(Code.SocketException, error.message) : error;
}

export function connectDriver({ uri, tlsCa }: ToolSettings, options: MongoClientOptions = {}): Promise<MongoClient> {
  const patience = /serverSelectionTimeoutMS/i.test(uri) ? {} : { serverSelectionTimeoutMS: 5000 };
  return new MongoClient(uri, { ...options, ...patience, ...(tlsCa && { tls: true, tlsCAFile: tlsCa }) }).connect();
}

/** A cursor lives in one router, and the driver would send each command to any of several. */
async function connectToOneRouter(settings: ToolSettings): Promise<MongoClient> {
  const client = await connectDriver(settings);
  const { hosts, srvHost } = client.options;
  if (hosts.length < 2 || (await client.db("admin").command({ hello: 1 })).msg !== "isdbgrid") return client;
  await client.close();
  if (srvHost !== undefined) return connectDriver(settings, { srvMaxHosts: 1 });
  const through = (host: unknown) =>
    connectDriver({ ...settings, uri: settings.uri.replace(/^(\w+:\/\/(?:[^/@]*@)?)[^/?]*/, `$1${host}`) });
  return hosts.slice(1).reduce((earlier, host) => earlier.catch(() => through(host)), through(hosts[0]));
}

export async function openDriver(settings: ToolSettings): Promise<{ send: Send; close(): Promise<void> }> {
  const client = await connectToOneRouter(settings);
  // A cursor answers only to the session that opened it.
  const shared = client.startSession({ causalConsistency: false });
  const sessions: ClientSession[] = [];
  // The driver's `command` goes to the primary unless it is told otherwise, whatever the address says.
  const readPreference = settings.readPreference ?? client.readPreference;
  const send: Send = async (database, command, session) => {
    if (session !== undefined) sessions[session] ??= client.startSession({ causalConsistency: false });
    const fields = Object.fromEntries(command.entries().map(([name, value]) => [name, toDriverValue(value)]));
    const options = {
      ...EXACT,
      raw: true,
      readPreference,
      session: session === undefined ? shared : sessions[session],
    };
    try {
      const reply: Document = await client.db(database).command(fields, options);
      return Doc.fromEntries(Object.entries(reply).map(([name, value]) => [name, fromDriverValue(value)]));
    } catch (error) {
      throw fromDriverError(error);
    }
  };
  return { send, close: () => client.close() };
}
