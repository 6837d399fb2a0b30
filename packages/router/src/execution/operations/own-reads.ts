import { Doc } from "@sherd/document";
import type { Operation } from "./operation.ts";

const BATCH_DOCUMENTS = 5000;

/** The results of a find or a pipeline that a command runs for itself, with its caller's rights and its own deadline. */
export async function* readBatches(
  operation: Operation,
  database: string,
  command: Doc,
  connection = operation.connection,
): AsyncGenerator<Doc[]> {
  const { router, body, budget } = operation;
  const run = (next: Doc): Promise<Doc> => router.run(connection, next.with("$db", database));
  const limited = command.with("maxTimeMS", body.get("maxTimeMS")).with("$readPreference", body.get("$readPreference"));
  let cursor = (await run(limited)).get("cursor") as Doc;
  const id = cursor.get("id") as bigint;
  try {
    yield cursor.get("firstBatch") as Doc[];
    while (cursor.get("id") !== 0n) {
      budget.check();
      const more = Doc.of({ getMore: id, collection: command.values[0], batchSize: BATCH_DOCUMENTS });
      cursor = (await run(more)).get("cursor") as Doc;
      yield cursor.get("nextBatch") as Doc[];
    }
  } finally {
    if (cursor.get("id") !== 0n) router.cursors.remove(id);
  }
}
