import { Code, Doc, describe, SherdError, type Value } from "@sherd/document";
import { compileFilter } from "../filters/compile-filter.ts";
import { filterPaths } from "../filters/filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { refuseSearch } from "../filters/searches.ts";
import { splitPath } from "../paths.ts";
import type { Scope } from "../scope.ts";

const IDENTIFIER = /^[a-z][a-zA-Z0-9]*$/;

/** Gives each filter under the step that uses it, `$[name]`. `usedSteps` are the steps of that form in the update. */
export function compileArrayFilters(
  specs: readonly Doc[],
  usedSteps: ReadonlySet<string>,
  scope: Scope,
): Map<string, (element: Value) => boolean> {
  const filters = new Map<string, (element: Value) => boolean>();
  for (const spec of specs) {
    const filter = refuseSearch(parseFilter(spec), "arrayFilters");
    const names = [identifierOf(filterPaths(filter))];
    const step = `$[${names[0]}]`;
    if (filters.has(step)) throw new SherdError(Code.FailedToParse, `There are two array filters for ${step}.`);
    const matches = compileFilter(filter, scope);
    filters.set(step, (element) => matches(Doc.fromFields(names, [element])));
  }
  for (const step of usedSteps) {
    if (!filters.has(step)) throw new SherdError(Code.BadValue, `There is no array filter for ${describe(step)}.`);
  }
  for (const step of filters.keys()) {
    if (!usedSteps.has(step))
      throw new SherdError(Code.FailedToParse, `No path of the update uses the array filter ${step}.`);
  }
  return filters;
}

function identifierOf(paths: readonly string[] | undefined): string {
  if (paths === undefined) {
    throw new SherdError(Code.QueryFeatureNotAllowed, "An array filter cannot use $expr, $jsonSchema or $sampleRate.");
  }
  const names = new Set(paths.map((path) => splitPath(path)[0]));
  if (names.size !== 1)
    throw new SherdError(Code.FailedToParse, "The paths of an array filter must all start with one name.");
  const [name] = names;
  if (IDENTIFIER.test(name)) return name;
  throw new SherdError(
    Code.BadValue,
    `${describe(name)} cannot name an array filter: use letters and digits, starting in lower case.`,
  );
}
