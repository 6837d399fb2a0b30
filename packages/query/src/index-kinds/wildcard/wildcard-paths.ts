import { Code, Doc, describe, isNumeric, SherdError, toNumber } from "@sherd/document";
import { isWithin } from "../../paths.ts";
import { compileProjectStage } from "../../projection/index.ts";
import { Scope } from "../../scope.ts";

export const WILDCARD = "$**";

export function isWildcard(path: string): boolean {
  return path === WILDCARD || path.endsWith(`.${WILDCARD}`);
}

function flagsOf(projection: Doc, prefix = ""): [path: string, isIncluded: boolean][] {
  return projection.entries().flatMap(([name, value]): [string, boolean][] => {
    if (value instanceof Doc && !value.names[0]?.startsWith("$")) return flagsOf(value, `${prefix}${name}.`);
    if (typeof value === "boolean" || isNumeric(value))
      return [[prefix + name, typeof value === "boolean" ? value : toNumber(value) !== 0]];
    throw new SherdError(51271, `wildcardProjection takes 1 or 0 for ${describe(name)}, and computes nothing`);
  });
}

export function checkWildcardProjection(projection: Doc): void {
  if (projection.isEmpty) throw new SherdError(Code.FailedToParse, "wildcardProjection needs at least one field");
  flagsOf(projection);
  compileProjectStage(projection, new Scope());
}

/** The paths that a wildcard index holds. `_id` is among them only if it is asked for. */
export class WildcardPaths {
  /** None stands for all. */
  readonly #included: readonly string[] | undefined;
  readonly #excluded: readonly string[];

  constructor(wildcard: string, projection: Doc = Doc.EMPTY) {
    const flags =
      wildcard === WILDCARD ? flagsOf(projection) : [[wildcard.slice(0, -WILDCARD.length - 1), true] as const];
    const listed = (isIncluded: boolean): string[] =>
      flags.filter(([, flag]) => flag === isIncluded).map(([path]) => path);
    const isInclusion = (flags.find(([path]) => path !== "_id") ?? flags[0])?.[1] === true;
    this.#included = isInclusion ? listed(true) : undefined;
    this.#excluded = isInclusion ? [] : [...listed(false), ...(listed(true).includes("_id") ? [] : ["_id"])];
  }

  /** The top-level fields that it reads; none stands for all. */
  get topFields(): string[] | undefined {
    return this.#included?.map((path) => path.split(".")[0]);
  }

  /** Whether a value at this path is indexed. */
  holds(path: string): boolean {
    const isAbove = (listed: string): boolean => isWithin(path, listed);
    return (this.#included?.some(isAbove) ?? true) && !this.#excluded.some(isAbove);
  }

  /** Whether anything at or below this path is indexed. */
  holdsSomeOf(path: string): boolean {
    return this.holds(path) || this.#included?.some((listed) => isWithin(listed, path)) === true;
  }

  /** Whether everything at or below this path is indexed. */
  holdsAllOf(path: string): boolean {
    return this.holds(path) && !this.#excluded.some((listed) => isWithin(listed, path));
  }
}
