// Makes some documents of the target what they are in the source now. Doing so twice, or out of order, does no harm.
import { Doc, MAX_DOCUMENT_BYTES, type Value } from "@sherd/document";
import { ID_PATTERN, ShardKey } from "@sherd/protocol";
import { SIMPLE_COLLATION } from "../server/collection-metadata.ts";
import { errorOf } from "../server/connection.ts";
import { hasEmptyTimestamp } from "../server/loader.ts";
import { isPassing, retrying } from "../server/outage.ts";
import type { Migration } from "./copier.ts";
import type { Claim } from "./progress-record.ts";

const MAJORITY = Doc.of({ w: "majority" });

/** Tells values apart by their bytes, as a collation or a comparison of numbers would not. */
export function bytesOf(value: Value): string {
  return Doc.of({ value }).bson.toString("latin1");
}

/** Runs of documents that fit one command. */
function* portionsOf(documents: readonly Doc[]): Generator<Doc[]> {
  for (let start = 0, end = 0; start < documents.length; start = end) {
    let bytes = documents[end++].sizeBytes;
    for (; end < documents.length && bytes + documents[end].sizeBytes <= MAX_DOCUMENT_BYTES / 4; end++)
      bytes += documents[end].sizeBytes;
    yield documents.slice(start, end);
  }
}

/** Gives the statements' refusals. */
function write({ target }: Migration, claim: Claim, command: Doc): Promise<Doc[]> {
  return retrying(async () => {
    const reply = await target.connection.command(
      claim.database,
      command.with("ordered", false).with("writeConcern", MAJORITY),
    );
    const refusals = (reply.get("writeErrors") ?? []) as Doc[];
    const open = refusals.find((each) => isPassing(Number(each.get("code")))) ?? reply.get("writeConcernError");
    if (open instanceof Doc) throw errorOf(open);
    return refusals;
  });
}

/**
 * Gives the ids whose documents the target refused, with the reasons. As a rule a unique index refused them, for a value
 * that another document has given up in a change still to come. They are removed, so that two documents can trade values.
 */
export async function refreshDocuments(
  migration: Migration,
  claim: Claim,
  ids: readonly Value[],
): Promise<[Value, string][]> {
  const { source, target } = migration;
  const { database, collection } = claim;
  const paths = [...new Set(["_id", ...((claim.sharding?.get("key") ?? ID_PATTERN) as Doc).names])];
  const key = new ShardKey(Doc.fromEntries(paths.map((path) => [path, 1])));
  const filterOf = (document: Doc): Doc =>
    Doc.fromFields(
      paths,
      key.valuesOf(document).map(($eq) => Doc.of({ $eq })),
    );
  const remove = async (filters: Doc[]): Promise<void> => {
    if (filters.length === 0) return;
    const deletes = filters.map((q) => Doc.of({ q, limit: 0, collation: SIMPLE_COLLATION }));
    const [refusal] = await write(migration, claim, Doc.of({ delete: collection, deletes }));
    if (refusal !== undefined) throw errorOf(refusal);
  };
  const find = Doc.of({
    find: collection,
    filter: Doc.of({ _id: Doc.of({ $in: [...ids] }) }),
    batchSize: ids.length + 1,
  });
  // Under another shard key, an `_id` may have moved to another key, or be there twice.
  const projection = Doc.fromEntries(key.fields.map(({ parts }) => [parts[0], 1]));
  const held =
    paths.length > 1
      ? await retrying(() => target.connection.all(database, find.with("projection", projection)))
      : ids.map((_id) => Doc.of({ _id }));
  const stale = new Map(held.map(filterOf).map((filter) => [bytesOf(filter), filter]));
  const refused = new Map<string, [Value, string]>();
  // A capped collection must be given its documents in the order in which they came.
  const ordered = claim.options.has("capped") ? find.with("hint", Doc.of({ $natural: 1 })) : find;
  await retrying(async () => {
    for await (const batch of source.connection.batches(database, ordered.with("readConcern", source.readConcern))) {
      for (const documents of portionsOf(batch)) {
        const updates = documents.map((u) => Doc.of({ q: filterOf(u), u, upsert: true }));
        const bypassEmptyTsReplacement = documents.some(hasEmptyTimestamp) || undefined;
        const command = Doc.of({
          update: collection,
          updates,
          bypassDocumentValidation: true,
          bypassEmptyTsReplacement,
        });
        const reasons = new Map(
          (await write(migration, claim, command)).map((each) => [Number(each.get("index")), errorOf(each).message]),
        );
        for (const [i, document] of documents.entries()) {
          const [filter, reason] = [updates[i].get("q") as Doc, reasons.get(i)];
          if (reason === undefined) stale.delete(bytesOf(filter));
          else refused.set(bytesOf(filter), [document.detach().get("_id") as Value, reason]);
        }
      }
    }
  });
  await remove([...stale.values()]);
  return [...refused.values()];
}
