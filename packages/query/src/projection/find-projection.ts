import { Code, Doc, describe, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import { isTruthy } from "../expressions/index.ts";
import { compileElementTest, compilePosition } from "../filters/compile-filter.ts";
import { type Filter, someCondition } from "../filters/filter.ts";
import { parseElemMatch } from "../filters/parse-filter.ts";
import { METADATA_FIELD, METADATA_OPERATOR, withMetadata } from "../metadata-field.ts";
import type { Scope } from "../scope.ts";
import { compileSort, parseSort } from "../sorting/sort.ts";
import { isFlag, ProjectionParser, stepsBelow } from "./parse-projection.ts";
import { compileSetStage } from "./set-fields.ts";
import type { Projection } from "./tree.ts";

/** The projection of `find` and `findAndModify`. `filter` says which element a positional path means. */
export function compileFindProjection(spec: Doc, filter: Filter, scope: Scope): Projection {
  if (spec.get(METADATA_FIELD) instanceof Doc) return compileWithMetadata(spec, filter, scope);
  const parser = new FindProjectionParser(scope);
  const projection = parser.parse(spec);
  const steps = parser.positionalSteps;
  if (steps === undefined) return projection;
  if (someCondition(filter, ({ kind }) => kind === "expr" || kind === "schema")) {
    throw new SherdError(Code.QueryFeatureNotAllowed, "A positional projection cannot follow $expr or $jsonSchema.");
  }
  const positionIn = compilePosition(filter, scope);
  return { ...projection, apply: (doc) => projection.apply(withOneElement(doc, steps, positionIn(doc)), doc) };
}

/** For a projection from `resolveFindMetadata`. A field that is only metadata suits an inclusion and an exclusion alike. */
function compileWithMetadata(spec: Doc, filter: Filter, scope: Scope): Projection {
  const sortSpec = (spec.get(METADATA_FIELD) as Doc).get("sortKey");
  const sort = sortSpec instanceof Doc ? compileSort(parseSort(sortSpec), scope.collation) : undefined;
  const sourceOf = (value: Value): Value | undefined =>
    value instanceof Doc ? value.get(METADATA_OPERATOR) : undefined;
  const fields = spec.with(METADATA_FIELD, undefined).entries();
  const others = Doc.fromEntries(fields.filter(([, value]) => sourceOf(value) === undefined));
  const projection = others.isEmpty ? undefined : compileFindProjection(others, filter, scope);
  const added = compileSetStage(Doc.fromEntries(fields.map(([path, value]) => [path, sourceOf(value)])), scope);
  return {
    ...(projection ?? added),
    apply(found) {
      const doc = sort ? withMetadata(found, "sortKey", sort.values(found)) : found;
      return added.apply((projection?.apply(doc) ?? doc).with(METADATA_FIELD, undefined), doc);
    },
  };
}

/** Adds `$slice`, `$elemMatch` and `"path.$"` to the language of `$project`. */
class FindProjectionParser extends ProjectionParser {
  positionalSteps: readonly string[] | undefined;
  #hasSlice = false;
  #hasElemMatch = false;

  protected override undecidedKind(): "inclusion" | "exclusion" {
    return this.#hasElemMatch && !this.#hasSlice ? "inclusion" : "exclusion";
  }

  protected override field(parent: readonly string[], path: string, value: Value): void {
    if (path.includes(".$.")) throw new SherdError(31394, `In the projection ${describe(path)}, $ must come last.`);
    if (path.endsWith(".$")) this.#positional(stepsBelow(parent, path.slice(0, -2)), value);
    else super.field(parent, path, value);
  }

  protected override operator(steps: readonly string[], spec: Doc): void {
    const [[name, operand]] = spec.entries();
    const slice = name === "$slice" ? parseSlice(operand) : undefined;
    if (slice) {
      this.#hasSlice = true;
      this.tree.add(steps, { kind: "slice", slice }, isNumeric(operand) ? 28667 : 28724);
    } else if (name === "$elemMatch") {
      this.#elemMatch(steps, operand);
    } else {
      super.operator(steps, spec);
    }
  }

  #positional(steps: readonly string[], value: Value): void {
    if (!isFlag(value) || !isTruthy(value)) {
      const code = value instanceof Doc ? 31271 : isFlag(value) ? 31395 : 31308;
      throw new SherdError(code, `A positional projection takes 1 or true, not ${describe(value)}.`);
    }
    if (this.positionalSteps) throw new SherdError(31276, "A projection can have only one positional path.");
    if (this.#hasElemMatch) throw new SherdError(31256, "A positional projection cannot follow $elemMatch.");
    this.positionalSteps = steps;
    this.flag(steps, true);
  }

  #elemMatch(steps: readonly string[], condition: Value): void {
    if (!(condition instanceof Doc))
      throw new SherdError(31274, `$elemMatch takes a document, not ${describe(condition)}.`);
    if (this.positionalSteps) throw new SherdError(31255, "$elemMatch cannot follow a positional projection.");
    if (steps.length > 1) throw new SherdError(31275, "$elemMatch can project only a top-level field.");
    const matches = compileElementTest(parseElemMatch(steps[0], condition), this.scope);
    this.#hasElemMatch = true;
    this.tree.addDerived(steps[0], (value) => {
      const element = Array.isArray(value) ? value.find(matches) : undefined;
      return element === undefined ? undefined : [element];
    });
  }
}

/** Takes a count, or `[skip, count]`. Anything else is left to the `$slice` expression. */
function parseSlice(operand: Value): ((array: Value[]) => Value[]) | undefined {
  const whole = (value: Value): number | undefined => (isNumeric(value) ? Math.trunc(toNumber(value)) || 0 : undefined);
  const limit = whole(operand);
  if (limit !== undefined) return (array) => (limit < 0 ? array.slice(limit) : array.slice(0, limit));
  const [skip, count] = Array.isArray(operand) && operand.length === 2 ? operand.map(whole) : [];
  if (skip === undefined || count === undefined || count <= 0) return undefined;
  return (array) => array.slice(skip).slice(0, count);
}

/** Cuts the first array on the path down to one element. */
function withOneElement(doc: Doc, [name, ...rest]: readonly string[], position: number | undefined): Doc {
  const value = doc.get(name);
  if (value instanceof Doc && rest.length > 0) return doc.with(name, withOneElement(value, rest, position));
  if (!Array.isArray(value)) return doc;
  if (position === undefined) {
    throw new SherdError(51246, "A positional projection needs a filter that matches an element of an array.");
  }
  if (position >= value.length) {
    throw new SherdError(
      51247,
      `The filter matched element ${position} of another array; ${describe(name)} is shorter.`,
    );
  }
  return doc.with(name, [value[position]]);
}
