// Commands through the official driver, which takes objects rather than bytes.
import { BsonType, Doc, parseBson, SherdError, type Value } from "@sherd/document";
import { BSON, type Document, MongoClient, type MongoClientOptions, MongoServerError } from "mongodb";
import type { Send, ToolSettings } from "./connection.ts";

const EXACT = { promoteValues: false, bsonRegExp: true };

/** Documents become Maps, which keep the order of names such as "2" and "1". */
function toDriverValue(value: Value): unknown {
  if (Array.isArray(value)) return value.map(toDriverValue);
  if (value === null || typeof value !== "object") return typeof value === "number" ? new BSON.Int32(value) : value;
  if (value instanceof Doc) return new Map(value.entries().map(([name, each]) => [name, toDriverValue(each)]));
  if (value.type === BsonType.Double) return new BSON.Double(value.value);
  const { bson } = Doc.of({ value });
  const decoded = BSON.deserialize(bson, EXACT).value;
  if (bson.equals(BSON.serialize({ value: decoded }))) return decoded;
  throw new Error("the MongoDB driver would change a value of a rare type; use the router's http:// address");
}

/** With `raw`, the driver leaves every embedded document as its bytes. */
function fromDriverValue(value: unknown): Value {
  if (value instanceof Uint8Array) return parseBson(Buffer.from(value));
  if (Array.isArray(value)) return value.map(fromDriverValue);
  return parseBson(Buffer.from(BSON.serialize({ value }))).get("value") ?? null;
}

export function connectDriver({ uri, tlsCa }: ToolSettings, options: MongoClientOptions = {}): Promise<MongoClient> {
  const patience = /serverSelectionTimeoutMS/i.test(uri) ? {} : { serverSelectionTimeoutMS: 5000 };
  return new MongoClient(uri, { ...options, ...patience, ...(tlsCa && { tls: true, tlsCAFile: tlsCa }) }).connect();
}

export async function openDriver(settings: ToolSettings): Promise<{ send: Send; close(): Promise<void> }> {
  const client = await connectDriver(settings);
  // A cursor answers only to the session that opened it.
  const session = client.startSession({ causalConsistency: false });
  const send: Send = async (database, command) => {
    const fields = Object.fromEntries(command.entries().map(([name, value]) => [name, toDriverValue(value)]));
    const options = { ...EXACT, raw: true, session: command.has("documents") ? undefined : session };
    try {
      const reply: Document = await client.db(database).command(fields, options);
      return Doc.fromEntries(Object.entries(reply).map(([name, value]) => [name, fromDriverValue(value)]));
    } catch (error) {
      throw error instanceof MongoServerError ? new SherdError(Number(error.code), error.message) : error;
    }
  };
  return { send, close: () => client.close() };
}
