import { Doc } from "@sherd/document";
import type { Scope } from "../scope.ts";
import { fieldsOfFilter, matchStage } from "../stages/match.ts";
import type { Stage } from "./stage.ts";

/** The filters that must all hold for this one to hold. */
export function conjunctSpecs(filter: Doc): Doc[] {
  return filter
    .entries()
    .flatMap(([name, value]) =>
      name === "$and" ? (value as Doc[]).flatMap(conjunctSpecs) : [Doc.fromFields([name], [value])],
    );
}

/** Moves each part of each `$match` as early as it can go, and joins those that meet. */
export function optimise(stages: readonly Stage[], scope: Scope): Stage[] {
  if (!stages.some(({ filter }, at) => at > 0 && filter !== undefined)) return [...stages];
  const others: Stage[] = [];
  // Item `i` holds the filters that run just before `others[i]`.
  const filters: Doc[][] = [[]];
  for (const stage of stages) {
    if (stage.filter === undefined) {
      others.push(stage);
      filters.push([]);
      continue;
    }
    for (const conjunct of conjunctSpecs(stage.filter)) {
      const fields = fieldsOfFilter(conjunct);
      const blocks = ({ letsFilterPass }: Stage): boolean => !(letsFilterPass && fields?.every(letsFilterPass));
      filters[others.findLastIndex(blocks) + 1].push(conjunct);
    }
  }
  return filters.flatMap((conjuncts, at) => {
    const following = others.slice(at, at + 1);
    if (conjuncts.length === 0) return following;
    return [matchStage(conjuncts.length === 1 ? conjuncts[0] : Doc.of({ $and: conjuncts }), scope), ...following];
  });
}
