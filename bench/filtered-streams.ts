// Many filtered streams, each on a thin connection of its own. They send what a driver sends, a `getMore` that waits for
// a second, again and again. The official driver would take half a core for a thousand, which the writers then lack.
import { Doc } from "@sherd/document";
import { serialize, UUID } from "bson";
import { WireClient } from "../test/testing/wire-client.ts";

interface Order {
  readonly uri: string;
  readonly database: string;
  readonly collection: string;
  /** Stream `n` watches the user `n`. */
  readonly count: number;
}

interface FilteredStreams {
  /** The events that have come, on all streams together. */
  seen: number;
  close(): Promise<unknown>;
}

function cursorOf(bytes: Buffer): Doc {
  const reply = Doc.fromBson(bytes);
  if (!reply.has("cursor")) throw new Error(`a stream failed: ${reply.get("errmsg")}`);
  return reply.get("cursor") as Doc;
}

export async function openFilteredStreams({ uri, database, collection, count }: Order): Promise<FilteredStreams> {
  const readers: Promise<void>[] = [];
  let isOpen = true;
  const streams: FilteredStreams = {
    seen: 0,
    close() {
      isOpen = false;
      return Promise.all(readers);
    },
  };

  async function read(wire: WireClient, id: bigint, session: object): Promise<void> {
    const getMore = serialize({ getMore: id, collection, ...session });
    while (isOpen) {
      const batch = cursorOf(await wire.sendBson(getMore)).get("nextBatch") as Doc[];
      streams.seen += batch.length;
    }
    await wire.send({ killCursors: collection, cursors: [id], ...session });
    wire.close();
  }

  for (let user = 0; user < count; user++) {
    const [wire, session] = [await WireClient.connect(uri), { lsid: { id: new UUID() }, $db: database }];
    const pipeline = [{ $changeStream: {} }, { $match: { "fullDocument.user": user } }];
    const opened = cursorOf(await wire.send({ aggregate: collection, pipeline, cursor: {}, ...session }));
    readers.push(read(wire, opened.get("id") as bigint, session));
  }
  return streams;
}
