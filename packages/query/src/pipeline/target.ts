// The collection that $out or $merge writes to.
import { Code, Doc, hasCode, isNumeric, SherdError, toNumber } from "@sherd/document";
import { BATCH_BYTES, BATCH_DOCUMENTS } from "./batching.ts";
import type { Batches, ClusterHost, Namespace } from "./host.ts";
import { checkCollectionName } from "./subquery.ts";

const INTERNAL_DATABASES = ["admin", "config", "local"];

export function checkTarget(
  { db, collection }: Namespace,
  stage: string,
  systemCode: number,
  internalCode: number,
): void {
  checkCollectionName(collection, stage);
  if (collection.startsWith("system."))
    throw new SherdError(systemCode, `${stage} cannot write to a system collection`);
  if (INTERNAL_DATABASES.includes(db))
    throw new SherdError(internalCode, `${stage} cannot write to the database ${db}`);
}

function firstBatch(reply: Doc): Doc[] {
  return (reply.get("cursor") as Doc).get("firstBatch") as Doc[];
}

/** The options that the collection was created with; none if it does not exist. A view is refused. */
export async function optionsOf({ db, collection }: Namespace, cluster: ClusterHost): Promise<Doc> {
  const [entry] = firstBatch(
    await cluster.command(db, Doc.of({ listCollections: 1, filter: Doc.of({ name: collection }) })),
  );
  if (entry?.get("type") === "view") {
    throw new SherdError(Code.CommandNotSupportedOnView, `${db}.${collection} is a view, which cannot be written to`);
  }
  return (entry?.get("options") as Doc | undefined) ?? Doc.EMPTY;
}

export async function indexesOf({ db, collection }: Namespace, cluster: ClusterHost): Promise<Doc[]> {
  try {
    return firstBatch(await cluster.command(db, Doc.of({ listIndexes: collection })));
  } catch (error) {
    if (hasCode(error, Code.NamespaceNotFound)) return [];
    throw error;
  }
}

/** Runs a write command and gives its `n`. The first write that fails, fails the pipeline. */
export async function write(db: string, command: Doc, cluster: ClusterHost): Promise<number> {
  const reply = await cluster.command(db, command);
  const failure = (reply.get("writeErrors") as Doc[] | undefined)?.[0] ?? reply.get("writeConcernError");
  if (failure instanceof Doc) {
    const details = Doc.fromEntries(
      failure.entries().filter(([name]) => ["errInfo", "keyPattern", "keyValue"].includes(name)),
    );
    throw new SherdError(Number(failure.get("code")), String(failure.get("errmsg")), details);
  }
  const count = reply.get("n");
  return isNumeric(count) ? toNumber(count) : 0;
}

/** Turns each document into an item of a write command, and gathers as many as one command should carry. */
export async function* inWriteBatches(input: Batches, itemOf: (document: Doc) => Doc): AsyncGenerator<Doc[]> {
  let [items, bytes]: [Doc[], number] = [[], 0];
  for await (const batch of input) {
    for (const document of batch) {
      const item = itemOf(document).detach();
      if (items.length === BATCH_DOCUMENTS || (items.length > 0 && bytes + item.sizeBytes > BATCH_BYTES)) {
        yield items;
        [items, bytes] = [[], 0];
      }
      items.push(item);
      bytes += item.sizeBytes;
    }
  }
  if (items.length > 0) yield items;
}
