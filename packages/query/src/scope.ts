import {
  BsonDate,
  type Doc,
  SherdError,
  type StringComparator,
  type StringKey,
  Timestamp,
  UNDEFINED,
  type Value,
} from "@sherd/document";
import { Budget } from "@sherd/runtime";
import type { Collation } from "./collation/collation.ts";

export interface ScopeOptions {
  readonly collation?: Collation | undefined;
  /** The values of a command's `let`, from `evaluateLet`. */
  readonly variables?: Doc | undefined;
  /**
   * `$$NOW` in milliseconds, the same on every shard; if absent, the time of its first use. What outlives its
   * operation, such as a validator, takes "live" and reads the clock each time. "unavailable" refuses the variable.
   */
  readonly now?: number | "live" | "unavailable" | undefined;
  /** `$$CLUSTER_TIME`; if absent, it follows `$$NOW`. */
  readonly clusterTime?: Timestamp | undefined;
  /** `$$USER_ROLES`; none if absent. */
  readonly userRoles?: Value[] | undefined;
  /** What evaluation counts against; if absent, a budget without a deadline. */
  readonly budget?: Budget | undefined;
  /** A constant expression that fails, such as a division by zero, fails only if a document reaches it. */
  readonly defersErrors?: boolean;
}

/** Evaluation is synchronous, so a variable is one cell: whoever binds it sets `value` and then evaluates. */
export interface Variable {
  readonly name: string;
  /** A constant's value is known at compile time, and is folded into what reads it. */
  readonly isConstant: boolean;
  value: Value | undefined;
  /** Set when an expression that reads it is compiled. */
  isRead?: boolean;
}

/** What a filter, update, projection or stage is compiled under. */
export class Scope {
  readonly collation: Collation | undefined;
  readonly budget: Budget;
  readonly #options: ScopeOptions;
  #outermost: Scope = this;
  #parent: Scope | undefined;
  #variables: readonly Variable[] | undefined;
  #firstUseMs: number | undefined;

  constructor(options: ScopeOptions = {}, budget = options.budget ?? new Budget()) {
    this.budget = budget;
    this.#options = options;
    this.collation = options.collation;
  }

  /** The collation as `compare` and `equals` take it. */
  get compareStrings(): StringComparator | undefined {
    const { collation } = this;
    return collation && ((a, b) => collation.compare(a, b));
  }

  /** The collation as `identityOf` takes it. */
  get stringKey(): StringKey | undefined {
    const { collation } = this;
    return collation && ((text) => collation.key(text));
  }

  get defersErrors(): boolean {
    return this.#options.defersErrors === true;
  }

  get hasLiveClock(): boolean {
    return this.#options.now === "live";
  }

  get now(): BsonDate {
    const { now } = this.#options;
    if (now === "unavailable")
      throw new SherdError(51144, "This command has no $$NOW or $$CLUSTER_TIME: use aggregate");
    if (now === "live") return BsonDate.of(this.budget.clock.now());
    this.#outermost.#firstUseMs ??= now ?? this.budget.clock.now();
    return BsonDate.of(this.#outermost.#firstUseMs);
  }

  get clusterTime(): Timestamp {
    return this.#options.clusterTime ?? new Timestamp(Number(this.now.ms / 1000n), 1);
  }

  get userRoles(): Value[] {
    return this.#options.userRoles ?? [];
  }

  /** An inner scope in which these variables hide any of the same name. */
  withVariables(variables: readonly Variable[], options = this.#options): Scope {
    const inner = new Scope(options, this.budget);
    inner.#outermost = this.#outermost;
    inner.#parent = this;
    inner.#variables = variables;
    return inner;
  }

  deferringErrors(): Scope {
    return this.withVariables([], { ...this.#options, defersErrors: true });
  }

  /** An inner scope with a constant for each field. The names are not checked. */
  withConstants(values: Doc): Scope {
    return this.withVariables(values.entries().map(([name, value]) => constantVariable(name, value)));
  }

  lookUp(name: string): Variable | undefined {
    if (this.#parent)
      return this.#variables?.findLast((variable) => variable.name === name) ?? this.#parent.lookUp(name);
    const value = this.#options.variables?.get(name);
    return value === undefined ? undefined : constantVariable(name, value);
  }

  /** Long loops report their work here, and so are stopped by a deadline or `killOp`. */
  spend(steps: number): void {
    this.budget.spend(steps);
  }
}

/** A document cannot hold a missing value, so BSON's undefined stands for it. */
function constantVariable(name: string, value: Value): Variable {
  return { name, isConstant: true, value: value === UNDEFINED ? undefined : value };
}
