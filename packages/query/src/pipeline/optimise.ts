import { Doc } from "@sherd/document";
import type { Scope } from "../scope.ts";
import { fieldsOfFilter, matchStage } from "../stages/match.ts";
import { topField } from "./fields.ts";
import type { Stage } from "./stage.ts";

/** The filters that must all hold for this one to hold. */
export function conjunctSpecs(filter: Doc): Doc[] {
  return filter
    .entries()
    .flatMap(([name, value]) =>
      name === "$and" ? (value as Doc[]).flatMap(conjunctSpecs) : [Doc.fromFields([name], [value])],
    );
}

/** Where a condition on the output of `stages` can run instead, and how it reads there. */
function earliestPlace(condition: Doc, stages: readonly Stage[]): [at: number, condition: Doc] {
  let [at, moved, fields] = [stages.length, condition, fieldsOfFilter(condition)];
  for (; at > 0 && fields !== undefined; at--) {
    const { letsFilterPass, inputPathOf } = stages[at - 1];
    if (letsFilterPass && fields.every(letsFilterPass)) continue;
    const path = inputPathOf?.(moved.names[0], moved.values[0]);
    if (path === undefined) break;
    [moved, fields] = [Doc.fromFields([path], moved.values), [topField(path)]];
  }
  return [at, moved];
}

/** Moves each part of each `$match` as early as it can go, and joins those that meet. */
function withEarlyFilters(stages: readonly Stage[], scope: Scope): Stage[] {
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
      const [at, condition] = earliestPlace(conjunct, others);
      filters[at].push(condition);
    }
  }
  return filters.flatMap((conjuncts, at) => {
    const following = others.slice(at, at + 1);
    if (conjuncts.length === 0) return following;
    return [matchStage(conjuncts.length === 1 ? conjuncts[0] : Doc.of({ $and: conjuncts }), scope, true), ...following];
  });
}

/** Moves `$sort`, `$skip` and `$limit` ahead of joins, so that an index can find a page and only that page is joined. */
function withLateJoins(stages: readonly Stage[]): Stage[] {
  const ordered: Stage[] = [];
  for (const stage of stages) {
    const fields = (stage.limit ?? stage.skip) === undefined ? stage.sort?.names.map(topField) : [];
    let place = ordered.length;
    for (let at = ordered.length - 1; fields !== undefined && at >= 0; at--) {
      const { isOneToOne, letsFilterPass, needsCluster } = ordered[at];
      if (!isOneToOne || !fields.every((field) => letsFilterPass?.(field))) break;
      if (needsCluster) place = at;
    }
    ordered.splice(place, 0, stage);
  }
  return ordered;
}

export function optimise(stages: readonly Stage[], scope: Scope): Stage[] {
  const filtered = withEarlyFilters(stages, scope);
  return filtered.some(({ needsCluster }) => needsCluster) ? withLateJoins(filtered) : filtered;
}
