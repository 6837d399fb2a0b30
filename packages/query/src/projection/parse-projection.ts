import { Code, Doc, describe, isNumeric, MAX_VALUE_DEPTH, SherdError, type Value } from "@sherd/document";
import { compileExpression, EXPRESSION_OPERATORS, isTruthy, parseFieldPath } from "../expressions/index.ts";
import { isDbRefField, isOperatorName } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { type Projection, ProjectionTree } from "./tree.ts";

/** `$function` is known, and says for itself that it is not supported. */
const KNOWN_OPERATORS = new Set([...EXPRESSION_OPERATORS, "$function"]);

export function isFlag(value: Value): boolean {
  return typeof value === "boolean" || isNumeric(value);
}

/** The steps of a path that is written inside the document at `parent`. */
export function stepsBelow(parent: readonly string[], path: string): string[] {
  const steps = [...parent, ...parseFieldPath(path)];
  if (steps.length <= MAX_VALUE_DEPTH) return steps;
  throw new SherdError(Code.Overflow, `A field path can have at most ${MAX_VALUE_DEPTH} parts.`);
}

/** Reads the language of `$project`. The first field that is not `_id` decides between inclusion and exclusion. */
export class ProjectionParser {
  protected readonly tree = new ProjectionTree();
  protected readonly scope: Scope;
  #kind: "inclusion" | "exclusion" | undefined;
  #keepsId = false;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  parse(spec: Doc): Projection {
    const { budget } = this.scope;
    budget.run((fields) => {
      for (const [path, value] of fields) this.field([], path, value);
    }, spec.entries());
    const kind = this.#kind ?? (this.#keepsId ? "inclusion" : this.undecidedKind());
    if (kind === "inclusion" && !this.tree.names("_id")) this.tree.add(["_id"], { kind: "keep" });
    return this.tree.finish(kind, budget);
  }

  protected undecidedKind(): "inclusion" | "exclusion" {
    return "exclusion";
  }

  protected field(parent: readonly string[], path: string, value: Value): void {
    if (path.endsWith(".$"))
      throw new SherdError(31324, "Only find can project by position. In a pipeline, use $filter.");
    const steps = stepsBelow(parent, path);
    if (isFlag(value)) this.flag(steps, isTruthy(value));
    else if (!(value instanceof Doc)) this.#compute(steps, value, 31310);
    else if (value.isEmpty) throw new SherdError(51270, `The projection of ${describe(path)} is an empty document.`);
    else if (value.size === 1 && isOperatorName(value.names[0]) && !isDbRefField(value.names[0]))
      this.operator(steps, value);
    else for (const [inner, spec] of value.entries()) this.field(steps, inner, spec);
  }

  protected flag(steps: readonly string[], keeps: boolean): void {
    this.tree.add(steps, { kind: keeps ? "keep" : "drop" });
    if (steps.length === 1 && steps[0] === "_id") this.#keepsId = keeps;
    else this.#decide(keeps ? "inclusion" : "exclusion", steps, keeps ? 31253 : 31254);
  }

  protected operator(steps: readonly string[], spec: Doc): void {
    const [name] = spec.names;
    if (!KNOWN_OPERATORS.has(name)) throw new SherdError(31325, `${describe(name)} is no operator of projections.`);
    this.#compute(steps, spec, 31252);
  }

  #compute(steps: readonly string[], spec: Value, codeInExclusion: number): void {
    this.#decide("inclusion", steps, codeInExclusion);
    this.tree.addExpression(steps, compileExpression(spec, this.scope));
  }

  #decide(kind: "inclusion" | "exclusion", steps: readonly string[], code: number): void {
    this.#kind ??= kind;
    if (this.#kind === kind) return;
    const rule = "A projection either keeps and computes fields or removes them, _id aside";
    throw new SherdError(code, `${rule}; ${describe(steps.join("."))} does the opposite of the fields before it.`);
  }
}

export function compileProjectStage(spec: Doc, scope: Scope): Projection {
  if (spec.isEmpty) throw new SherdError(51272, "$project needs at least one field.");
  return new ProjectionParser(scope).parse(spec);
}

export function compileExclusion(paths: readonly string[]): Projection {
  const tree = new ProjectionTree();
  for (const path of paths) tree.add(parseFieldPath(path), { kind: "drop" });
  return tree.finish("exclusion");
}
