// Finds the partners of many values with one query, and tells which document belongs to which value.

import { Doc, Regex, UNDEFINED, type Value } from "@sherd/document";
import { compileFilter } from "../filters/compile-filter.ts";
import { isPlainValue } from "../filters/filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { valuesAt } from "../path-values.ts";
import { positionOf } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { footprint } from "./memory.ts";
import { ValueMap } from "./value-map.ts";

const MAX_JOIN_VALUES = 1000;
const MAX_JOIN_BYTES = 1024 * 1024;

/** Null and arrays match by rules that a hash table does not follow. So do all values at a path with a numbered step. */
export function isHashable(value: Value): boolean {
  return value !== null && value !== UNDEFINED && !Array.isArray(value);
}

export function hasNumberedStep(path: string): boolean {
  return path.split(".").some((step, at) => at > 0 && positionOf(step) >= 0);
}

/** The values that one query asks for, each with a list for what is found. */
export class Join<Match> {
  readonly #path: string;
  readonly #steps: readonly string[];
  readonly #scope: Scope;
  readonly #values: Value[] = [];
  readonly #lists: ValueMap<Match[]>;
  readonly #isPositional: boolean;
  /** What cannot be hashed gets a real filter. */
  readonly #tested: [test: (document: Doc) => boolean, list: Match[]][] = [];
  #bytes = 0;

  constructor(path: string, scope: Scope) {
    this.#path = path;
    this.#steps = path.split(".");
    this.#scope = scope;
    this.#lists = new ValueMap(scope.stringKey);
    this.#isPositional = hasNumberedStep(path);
  }

  get isEmpty(): boolean {
    return this.#values.length === 0;
  }

  get isFull(): boolean {
    return this.#values.length >= MAX_JOIN_VALUES || this.#bytes >= MAX_JOIN_BYTES;
  }

  /** The list that `record` fills for this value. */
  want(wanted: Value): Match[] {
    const value = wanted === UNDEFINED ? null : wanted;
    let list = this.#lists.get(value);
    if (list !== undefined) return list;
    list = [];
    this.#lists.set(value, list);
    this.#values.push(value);
    this.#bytes += footprint(value);
    if (!isHashable(value) || this.#isPositional) {
      this.#tested.push([compileFilter(parseFilter(this.#condition("$eq", value)), this.#scope), list]);
    }
    return list;
  }

  /** The `$match` for all wanted values. `$in` would take a regex as a pattern, and some documents as operators. */
  get stage(): Doc {
    const needsEquality = (value: Value): boolean =>
      value instanceof Regex || (value instanceof Doc && value.names[0]?.[0] === "$");
    const [only] = this.#values;
    if (this.#values.length === 1 && isPlainValue(only))
      return Doc.of({ $match: Doc.fromFields([this.#path], [only]) });
    const list = this.#condition(
      "$in",
      this.#values.filter((value) => !needsEquality(value)),
    );
    const others = this.#values.filter(needsEquality).map((value) => this.#condition("$eq", value));
    return Doc.of({ $match: others.length === 0 ? list : Doc.of({ $or: [list, ...others] }) });
  }

  /** Adds `match` to the list of each value that `document` is a partner of. */
  record(document: Doc, match: Match): void {
    for (const [test, list] of this.#tested) if (test(document)) list.push(match);
    if (this.#isPositional) return;
    for (const value of valuesAt(document, this.#steps)) {
      const list = isHashable(value) ? this.#lists.get(value) : undefined;
      if (list !== undefined && list[list.length - 1] !== match) list.push(match);
    }
  }

  #condition(operator: string, operand: Value): Doc {
    return Doc.fromFields([this.#path], [Doc.fromFields([operator], [operand])]);
  }
}
