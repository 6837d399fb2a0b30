// Mutated messages and commands against real processes, which must answer each and keep only valid documents.
import assert from "node:assert/strict";
import { on } from "node:events";
import net from "node:net";
import { startCluster } from "@sherd/cli";
import { Code, Doc, formatJson, MAX_MESSAGE_BYTES, parseBson, type Value } from "@sherd/document";
import { FrameReader, withDeadline } from "@sherd/transport";
import { readEnvelope, WIRE_HEADER_BYTES } from "../../packages/frontend/src/wire/wire-message.ts";
import { mutateCommand } from "./commands.ts";
import { checkDocument } from "./documents.ts";
import { wireMessage, wireSamples } from "./messages.ts";
import { mutateSized, sized } from "./mutation.ts";
import type { Target } from "./target.ts";

const REPLY_TIMEOUT_MS = 60_000;
/** The data is checked and dropped this often, which keeps every command quick. */
const INPUTS_PER_CHECK = 2000;
const PING = wireMessage(Doc.of({ ping: 1, $db: "admin" }));

async function* repliesOf(socket: net.Socket): AsyncGenerator<Doc, never> {
  const reader = new FrameReader(WIRE_HEADER_BYTES, MAX_MESSAGE_BYTES);
  for await (const [chunk] of on(socket, "data", { close: ["close"] })) {
    for (reader.push(chunk); reader.next(); ) {
      const { bytes, start, end } = reader;
      const isLegacy = bytes.readInt32LE(start + 12) === 1;
      yield parseBson(bytes.subarray(start + (isLegacy ? 36 : 21), end));
    }
  }
  throw new Error("the node closed the connection");
}

function errorsIn(reply: Doc): Doc[] {
  return [reply, ...((reply.get("writeErrors") as Doc[] | undefined) ?? [])].filter((each) => each.has("errmsg"));
}

export async function nodeTarget(): Promise<Target> {
  const faults: string[] = [];
  const env = { NODE_OPTIONS: "--max-old-space-size=768" };
  const cluster = await startCluster({ shards: 1, env, logLevel: "error", onLog: (line) => faults.push(line) });
  const pids = cluster.nodes.map(({ pid }) => pid);
  const socket = net.connect(Number(new URL(cluster.uri).port), "127.0.0.1").setNoDelay();
  const [replies, samples] = [repliesOf(socket), wireSamples()];
  const ask = async (message: Buffer): Promise<Doc> => {
    socket.write(message);
    return (await withDeadline(replies.next(), Date.now() + REPLY_TIMEOUT_MS, "a reply")).value;
  };
  const run = async (command: Record<string, Value>): Promise<Doc> => {
    const reply = await ask(wireMessage(Doc.of(command)));
    assert.deepEqual(
      errorsIn(reply).map((error) => formatJson(error)),
      [],
    );
    return reply;
  };
  const all = async (command: Record<string, Value>): Promise<Doc[]> => {
    const found: Doc[] = [];
    for (let cursor = (await run(command)).get("cursor") as Doc; ; ) {
      found.push(...((cursor.get("firstBatch") ?? cursor.get("nextBatch")) as Doc[]));
      const [getMore, collection] = [cursor.get("id") as bigint, (cursor.get("ns") as string).replace(/^[^.]*\./, "")];
      if (getMore === 0n) return found;
      cursor = (await run({ getMore, collection, $db: command.$db })).get("cursor") as Doc;
    }
  };
  const checkData = async (): Promise<void> => {
    for (const database of (await run({ listDatabases: 1, $db: "admin" })).get("databases") as Doc[]) {
      const $db = database.get("name") as string;
      if (["admin", "config"].includes($db)) continue;
      for (const collection of await all({ listCollections: 1, filter: Doc.of({ type: "collection" }), $db })) {
        const name = collection.get("name") as string;
        if (name.startsWith("system.")) continue;
        for (const document of await all({ find: name, $db })) checkDocument(document);
        assert.equal((await run({ validate: name, $db })).get("valid"), true, `${$db}.${name}`);
      }
      await run({ dropDatabase: 1, $db });
    }
    assert.deepEqual([faults, cluster.nodes.map(({ pid }) => pid)], [[], pids]);
  };
  let inputs = 0;
  return {
    async attempt(random) {
      if (++inputs % INPUTS_PER_CHECK === 0) await checkData();
      const command = random.chance(0.7) ? mutateCommand(random).with("maxTimeMS", 2000) : undefined;
      const message = command ? wireMessage(command) : sized(mutateSized(random, samples).subarray(4));
      if (message.length < WIRE_HEADER_BYTES) return false;
      const { wantsReply } = readEnvelope(message, 0, message.length);
      const errors = errorsIn(await ask(wantsReply ? message : Buffer.concat([message, PING])));
      const internal = errors.find((error) => error.get("code") === Code.InternalError);
      if (internal !== undefined || faults.length > 0)
        assert.fail(
          `${command ? formatJson(command) : message.toString("hex")} gave ${faults[0] ?? formatJson(internal as Doc)}`,
        );
      return errors.length === 0;
    },
    finish: checkData,
    async close() {
      socket.destroy();
      await cluster.stop();
    },
  };
}
