// Many filtered streams, held by a thread of their own. A driver spends much of a thread on a thousand, which would
// otherwise come out of the writers' thread.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { type Collection, type Document, MongoClient } from "mongodb";

const OPENED_AT_ONCE = 50;

interface Order {
  readonly uri: string;
  readonly database: string;
  readonly collection: string;
  /** Stream `n` watches the user `n`. */
  readonly count: number;
}

/** An open stream that hands each event on. */
export async function follow(collection: Collection, pipeline: Document[], onEvent: (event: Document) => void) {
  const stream = collection.watch(pipeline).on("change", onEvent);
  await once(stream, "resumeTokenChanged");
  return stream;
}

/** Resolves when all are open. The calling script starts again in the thread, and first awaits `watchIfAsked`. */
export async function openFilteredStreams(order: Order): Promise<{ seen(): number; close(): Promise<unknown> }> {
  const seen = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(process.argv[1], { workerData: { ...order, seen } });
  await once(worker, "message");
  return {
    seen: () => Atomics.load(seen, 0),
    close() {
      worker.postMessage("close");
      return once(worker, "exit");
    },
  };
}

/** In the thread that `openFilteredStreams` started, it never resolves. */
export async function watchIfAsked(): Promise<void> {
  if (isMainThread || parentPort === null) return;
  const { uri, database, collection, count, seen } = workerData as Order & { seen: Int32Array };
  const client = await MongoClient.connect(uri, { maxPoolSize: count + OPENED_AT_ONCE });
  const watched = client.db(database).collection(collection);
  const open = (user: number) =>
    follow(watched, [{ $match: { "fullDocument.user": user } }], () => Atomics.add(seen, 0, 1));
  const streams: { close(): Promise<void> }[] = [];
  while (streams.length < count) {
    const users = Array.from(
      { length: Math.min(OPENED_AT_ONCE, count - streams.length) },
      (_, i) => streams.length + i,
    );
    streams.push(...(await Promise.all(users.map(open))));
  }
  parentPort.postMessage("open");
  await once(parentPort, "message");
  await Promise.all(streams.map((stream) => stream.close()));
  await client.close();
  process.exit(0);
}
