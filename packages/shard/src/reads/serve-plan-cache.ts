import { CLEAR_PLANS, type Network, REPORT_PLANS } from "@sherd/protocol";
import { parseCollation, parseFilter, parseSort, Scope, shapeOf, withImpliedConditions } from "@sherd/query";
import type { Collections } from "../collections/collections.ts";

/** Each member has a cache of its own, and answers for that whatever its role is. */
export function servePlanCache(network: Network, collections: Collections): void {
  network.serve(REPORT_PLANS, (collectionId) => {
    const collection = collections.get(collectionId);
    const plans = (collection?.plans.all() ?? []).map(({ shape, recipe, createdMs, cost, hits }) => {
      const indexes = recipe.indexes.map((name) => name || (collection?.plannable[0].name ?? name));
      return { shape, method: recipe.method, indexes: [...new Set(indexes)], createdMs, cost, hits };
    });
    return { address: network.address, plans };
  });
  network.serve(CLEAR_PLANS, ({ collectionId, query }) => {
    const plans = collections.get(collectionId)?.plans;
    if (query === undefined) return plans?.clear();
    const [filter, collation] = [parseFilter(query.filter), parseCollation(query.collation)];
    const searched = withImpliedConditions(filter, new Scope({ collation }));
    plans?.clear(shapeOf({ filter, searched, sort: query.sort && parseSort(query.sort), collation }));
  });
}
