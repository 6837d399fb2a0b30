import { createHash } from "node:crypto";
import { BsonDate, Code, Doc, field, SherdError } from "@sherd/document";
import { CLEAR_PLANS, type Method, REPORT_PLANS, type RoutedCollection } from "@sherd/protocol";
import { parseCollation, parseFilter, parseSort } from "@sherd/query";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";

/** Asks a collection's shards: every member that answers, or else the one that the read preference names. */
async function askShards<Request, Reply>(
  { router, deadline, readPreference: preference }: Operation,
  { routing }: RoutedCollection,
  method: Method<Request, Reply>,
  request: Request,
  allMembers: boolean,
): Promise<{ readonly shard: string; readonly reply: Reply }[]> {
  const answers = [...routing.placement.keys()].sort().map(async (shard) => {
    const client = router.shards.get(shard);
    if (!allMembers)
      return { shard, reply: await client.call(method, request, { deadline, idempotent: true, preference }) };
    await client.whenPrimary(deadline);
    const members = client.members.filter(({ status }) => status !== undefined);
    return Promise.all(
      members.map(async ({ address }) => ({
        shard,
        reply: await client.callMember(address, method, request, deadline),
      })),
    );
  });
  return (await Promise.all(answers)).flat();
}

/** `$planCacheStats`: a document for each shape of query on each shard. */
export async function reportPlans(operation: Operation, spec: Doc, namespace: string): Promise<Doc[]> {
  operation.require("planCacheRead", namespace);
  const collection = (await freshCatalog(operation)).collection(namespace);
  if (collection === undefined) return [];
  const answers = await askShards(
    operation,
    collection,
    REPORT_PLANS,
    collection.definition.id,
    spec.get("allHosts") === true,
  );
  return answers.flatMap(({ shard, reply }) =>
    reply.plans.map(({ shape, method, indexes, createdMs, cost, hits }) => {
      const hash = createHash("sha256").update(shape).digest("hex").slice(0, 8).toUpperCase();
      return Doc.of({
        planCacheShapeHash: hash,
        planCacheKey: hash,
        shape,
        isActive: true,
        works: BigInt(Math.round(cost)),
        hits: BigInt(hits),
        timeOfCreation: BsonDate.of(createdMs),
        cachedPlan: Doc.of({ method, indexNames: [...indexes] }),
        host: reply.address,
        shard,
      });
    }),
  );
}

export const PLAN_CACHE_CLEAR = defineCommand({
  name: "planCacheClear",
  access: "planCacheWrite",
  fields: {
    query: field.document,
    sort: field.document,
    collation: field.document,
    projection: field.document.noEffect("The plans for every projection of the query are cleared"),
  },
  async run(operation) {
    const { query: filter, sort, collation, projection } = operation.args;
    if (filter === undefined && (sort ?? collation ?? projection) !== undefined)
      throw new SherdError(Code.BadValue, "planCacheClear takes sort, projection and collation only with a query");
    if (filter) parseFilter(filter);
    if (sort) parseSort(sort);
    parseCollation(collation);
    const collection = (await freshCatalog(operation)).collection(operation.namespace);
    if (collection === undefined) return Doc.EMPTY;
    const { definition } = collection;
    const query = filter && { filter, sort, collation: collation ?? definition.collation };
    await askShards(operation, collection, CLEAR_PLANS, { collectionId: definition.id, query }, true);
    return Doc.EMPTY;
  },
});
