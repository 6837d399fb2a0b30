import { Doc, type Value } from "@sherd/document";
import { compileFilter } from "../filters/compile-filter.ts";
import { filterPaths, someCondition } from "../filters/filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { searchOf } from "../filters/searches.ts";
import { topField, withPaths } from "../pipeline/fields.ts";
import { documentSpec } from "../pipeline/options.ts";
import type { MapStage, ParseContext } from "../pipeline/stage.ts";
import type { Scope } from "../scope.ts";

/** The top-level fields that a filter reads, or undefined if it may read anything. */
export function fieldsOfFilter(filter: Doc): string[] | undefined {
  return filterPaths(parseFilter(filter))?.map(topField);
}

/** Unless it `isChecked` by an earlier compilation, a filter that is not valid fails here. */
export function matchStage(filter: Doc, scope: Scope, isChecked: boolean): MapStage {
  const parsed = parseFilter(filter);
  // A leading filter is run by the plan, and never here. Only these conditions can be refused when they are compiled.
  const mayFail = !isChecked && someCondition(parsed, ({ kind }) => kind === "expr" || kind === "schema");
  let matches = mayFail ? compileFilter(parsed, scope) : undefined;
  return {
    bson: Doc.of({ $match: filter }),
    filter,
    parsedFilter: parsed,
    search: searchOf(parsed)?.kind,
    isIndependent: true,
    needs: (later) => later && withPaths(later, filterPaths(parsed)),
    map(document) {
      matches ??= compileFilter(parsed, scope);
      return matches(document) ? document : undefined;
    },
  };
}

export function parseMatch(spec: Value, { scope, internal }: ParseContext): MapStage {
  return matchStage(documentSpec(spec, "$match", 15959), scope, internal);
}
