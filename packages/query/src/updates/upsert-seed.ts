import { Code, Doc, SherdError, type Value } from "@sherd/document";
import { conjunctsOf, type Filter } from "../filters/filter.ts";
import { isWithin, splitPath } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { TreeApplication } from "./apply-tree.ts";
import { UpdateTree } from "./update-tree.ts";

const NOT_EXACT_VALUE_FIELD = 111;

/** The document that an upsert starts from: the fields that the filter holds to one value. A replacement takes only `_id`. */
export function upsertSeed(filter: Filter, isReplacement: boolean, scope: Scope): Doc {
  const tree = new UpdateTree();
  for (const [path, value] of conjunctsOf(filter).flatMap(equalityOf)) {
    if (isReplacement && path !== "_id") {
      if (!isWithin(path, "_id")) continue;
      throw new SherdError(
        NOT_EXACT_VALUE_FIELD,
        "The filter of a replacing upsert must give _id whole, not a field of it.",
      );
    }
    tree.add(splitPath(path), { modify: () => value }, Code.NotSingleValueField);
  }
  return new TreeApplication(Doc.EMPTY, true, scope).apply(tree);
}

function equalityOf(condition: Filter): [string, Value][] {
  if (condition.kind === "$eq") return [[condition.path, condition.value]];
  const isSingle = condition.kind === "in" && condition.values.length === 1 && condition.regexes.length === 0;
  return isSingle ? [[condition.path, condition.values[0]]] : [];
}
