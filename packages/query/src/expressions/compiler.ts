import { Code, Doc, SherdError, UNDEFINED, type Value } from "@sherd/document";
import type { Scope, Variable } from "../scope.ts";
import { Call } from "./call.ts";
import { checkFieldName, compileFieldPath, followPath, parseFieldPath } from "./field-path.ts";
import { bounded, chargeFor, metered } from "./limits.ts";
import { Literals } from "./literals.ts";
import { constant, type Evaluate, type Result } from "./result.ts";
import { operatorNamed } from "./table.ts";
import { checkVariableName, checkVariableReference } from "./variables.ts";

/** What an expression reads. */
export interface Dependencies {
  /** Dotted paths into the document. */
  readonly paths: readonly string[];
  /** It reads `$$ROOT` itself, so `paths` says too little. */
  readonly readsWholeDocument: boolean;
  /** The variables of the scope that it reads and that are bound at run time. */
  readonly variables: readonly Variable[];
  /** It can give different results for the same input. */
  readonly isRandom: boolean;
}

export interface CompiledExpression extends Dependencies {
  readonly evaluate: Evaluate;
  /** Present if the result is known at compile time. */
  readonly constant: { readonly value: Result } | undefined;
}

/** A path reads at most a document's worth, so the first few of an expression report no steps. */
const UNMETERED_PATHS = 4;
/** These end the operation wherever they arise, also in a branch that would not run. */
const STOPPING_CODES = [Code.OperationFailed, Code.MaxTimeMSExpired, Code.Interrupted];

/** Compiles one expression, and folds each part of it that depends on no input. */
export class Compiler {
  readonly #scope: Scope;
  readonly #literals = new Literals();
  readonly #paths = new Set<string>();
  readonly #variables = new Set<Variable>();
  #readsWholeDocument = false;
  #isRandom = false;
  /** A part is constant if compiling it leaves this count as it was. */
  #varyingParts = 0;
  #pathCount = 0;
  /** The first error from folding. It waits, because an error of syntax anywhere comes before it. */
  #foldingError: SherdError | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  compileWhole(spec: Value): CompiledExpression {
    const { budget } = this.#scope;
    const evaluate = budget.run((scope) => this.compile(spec, scope), this.#scope);
    if (this.#foldingError && !this.#scope.defersErrors) throw this.#foldingError;
    return {
      evaluate: evaluate.constant || typeof spec === "string" ? evaluate : (root) => budget.run(evaluate, root),
      constant: evaluate.constant,
      paths: [...this.#paths],
      readsWholeDocument: this.#readsWholeDocument,
      variables: [...this.#variables],
      isRandom: this.#isRandom,
    };
  }

  compile(spec: Value, scope: Scope): Evaluate {
    if (this.#literals.includes(spec)) return constant(spec);
    if (typeof spec === "string") return this.#reference(spec, scope);
    const varyingBefore = this.#varyingParts;
    const bytesBefore = scope.budget.heldBytes;
    const built = spec instanceof Doc ? this.#object(spec, scope) : this.#array(spec as Value[], scope);
    if (built.constant) return built;
    const evaluate = metered(built, scope.budget);
    if (this.#varyingParts > varyingBefore) return evaluate;
    const folded = this.precompute(() => evaluate(Doc.EMPTY));
    if (!folded) return evaluate;
    scope.budget.hold(bytesBefore + chargeFor(folded.value ?? null, 0, 0));
    return constant(folded.value);
  }

  /** Checks the syntax of a part that will never run. */
  discard(spec: Value, scope: Scope): void {
    new Compiler(scope).compile(spec, scope);
  }

  markRandom(): void {
    this.#isRandom = true;
    this.#varyingParts++;
  }

  /** Does work at compile time. If it fails, this gives nothing, and the compilation fails in the end unless it defers errors. */
  precompute<Known>(compute: () => Known): { readonly value: Known } | undefined {
    try {
      return { value: compute() };
    } catch (error) {
      if (!(error instanceof SherdError) || STOPPING_CODES.includes(error.code)) throw error;
      this.#foldingError ??= error;
      this.#varyingParts++;
      return undefined;
    }
  }

  #array(specs: readonly Value[], scope: Scope): Evaluate {
    const elements = specs.map((spec) => this.compile(spec, scope));
    return (root) => bounded(elements.map((element) => element(root) ?? null));
  }

  #object(spec: Doc, scope: Scope): Evaluate {
    const { names, values } = spec;
    if (names[0]?.startsWith("$")) {
      if (names.length > 1) throw new SherdError(15983, `${names[0]} must be the only field of its document`);
      return operatorNamed(names[0])(values[0], new Call(names[0], scope, this));
    }
    for (const name of names) checkFieldName(name);
    if (new Set(names).size < names.length)
      throw new SherdError(16406, "A document in an expression names a field twice");
    const fields = values.map((value) => this.compile(value, scope));
    return (root) => {
      const results = fields.map((field) => field(root));
      if (!results.includes(undefined)) return bounded(Doc.fromFields(names, results as Value[]));
      return bounded(Doc.fromEntries(names.map((name, at) => [name, results[at]])));
    };
  }

  #reference(text: string, scope: Scope): Evaluate {
    if (text === "$")
      throw new SherdError(16872, 'A field path needs a name after $: for the text, write {$literal: "$"}');
    const path = text[1] === "$" ? text.slice(2) : `CURRENT.${text.slice(1)}`;
    const [name] = path.split(".", 1);
    checkVariableReference(name);
    const variable = scope.lookUp(name);
    const read = variable ? this.#variable(variable) : this.#systemVariable(name, scope);
    const steps = parseFieldPath(path).slice(1);
    if (read?.constant) return constant(followPath(read.constant.value, steps, 0));
    if (read && steps.length === 0) return read;
    const follow: Evaluate = read ? (root) => followPath(read(root), steps, 0) : this.#documentPath(steps);
    return ++this.#pathCount > UNMETERED_PATHS ? metered(follow, scope.budget) : follow;
  }

  #documentPath(steps: readonly string[]): Evaluate {
    this.#varyingParts++;
    if (steps.length === 0) this.#readsWholeDocument = true;
    else this.#paths.add(steps.join("."));
    return compileFieldPath(steps);
  }

  #variable(variable: Variable): Evaluate {
    if (variable.isConstant) return constant(variable.value);
    this.#varyingParts++;
    if (this.#scope.lookUp(variable.name) === variable) this.#variables.add(variable);
    variable.isRead = true;
    return () => variable.value;
  }

  /** Gives nothing for the variables that stand for the document. */
  #systemVariable(name: string, scope: Scope): Evaluate | undefined {
    switch (name) {
      case "ROOT":
      case "CURRENT":
        return undefined;
      case "REMOVE":
        return constant(undefined);
      case "USER_ROLES":
        return constant(scope.userRoles);
      case "NOW":
        return this.#clock(scope, () => scope.now);
      case "CLUSTER_TIME":
        return this.#clock(scope, () => scope.clusterTime);
      default:
        throw new SherdError(17276, `The variable $$${name} is not defined here`);
    }
  }

  #clock(scope: Scope, read: () => Value): Evaluate {
    if (!scope.hasLiveClock) return constant(read());
    this.markRandom();
    return read;
  }
}

export function compileExpression(spec: Value, scope: Scope): CompiledExpression {
  return new Compiler(scope).compileWhole(spec);
}

/** The values of a command's `let`, for `ScopeOptions.variables`. Each may use those before it, but no document. */
export function evaluateLet(spec: Doc, scope: Scope): Doc {
  return scope.budget.run((definitions) => defineInTurn(definitions, scope), spec);
}

function defineInTurn(spec: Doc, scope: Scope): Doc {
  const defined: Variable[] = [];
  const inner = scope.withVariables(defined);
  for (const [name, definition] of spec.entries()) {
    if (name === "CURRENT") throw new SherdError(Code.FailedToParse, "A command's let cannot bind CURRENT");
    checkVariableName(name);
    const { evaluate, paths, readsWholeDocument } = compileExpression(definition, inner);
    if (paths.length > 0 || readsWholeDocument) {
      throw new SherdError(
        4890500,
        `The variable ${name} is set before any document is read, so it cannot use a field`,
      );
    }
    defined.push({ name, isConstant: true, value: evaluate(Doc.EMPTY) });
  }
  return Doc.fromEntries(defined.map(({ name, value }) => [name, value === undefined ? UNDEFINED : value]));
}
