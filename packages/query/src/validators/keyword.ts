import { Code, Doc, describe, isNumeric, type Numeric, SherdError, type Value } from "@sherd/document";
import { exactInt64 } from "../numbers/index.ts";
import type { Scope } from "../scope.ts";

/** Fields of an `errInfo` entry. */
export type Account = Record<string, Value | undefined>;

export interface Schema {
  readonly labels: Account;
  holds(value: Value): boolean;
  /** An entry for each keyword that the value breaks. */
  explain(value: Value): Doc[];
}

export interface Rule {
  readonly holds: (value: Value) => boolean;
  /** Called only for a value that breaks the rule. */
  readonly explain: (value: Value) => Account;
}

/** A keyword that only annotates, or only modifies another, gives no rule. */
export type KeywordTable = Record<string, (keyword: Keyword) => Rule | undefined>;

/** A rule about values of one type. All other values pass it. */
export function ruleFor<T extends Value>(
  applies: (value: Value) => value is T,
  holds: (value: T) => boolean,
  explain: (value: T) => Account,
): Rule {
  return { holds: (value) => !applies(value) || holds(value), explain: (value) => explain(value as T) };
}

/** One keyword of a schema, with checked readings of its operand. */
export class Keyword {
  readonly name: string;
  readonly operand: Value;
  readonly siblings: Doc;
  readonly scope: Scope;
  readonly subschema: (spec: Value) => Schema;

  constructor(name: string, operand: Value, siblings: Doc, scope: Scope, subschema: (spec: Value) => Schema) {
    this.name = name;
    this.operand = operand;
    this.siblings = siblings;
    this.scope = scope;
    this.subschema = subschema;
  }

  refuse(wanted: string, code: Code = Code.TypeMismatch): never {
    throw new SherdError(code, `${this.name} in $jsonSchema takes ${wanted}, not ${describe(this.operand)}.`);
  }

  string(): string {
    return typeof this.operand === "string" ? this.operand : this.refuse("a string");
  }

  boolean(): boolean {
    return typeof this.operand === "boolean" ? this.operand : this.refuse("true or false");
  }

  number(): Numeric {
    return isNumeric(this.operand) ? this.operand : this.refuse("a number");
  }

  document(): Doc {
    return this.operand instanceof Doc ? this.operand : this.refuse("a document");
  }

  count(): number {
    const count = exactInt64(this.operand) ?? -1n;
    return count >= 0n ? Number(count) : this.refuse("a whole number that is not negative", Code.FailedToParse);
  }

  list(operand = this.operand, codeIfEmpty: Code = Code.FailedToParse): Value[] {
    if (!Array.isArray(operand)) this.refuse("an array");
    return operand.length > 0 ? operand : this.refuse("an array that is not empty", codeIfEmpty);
  }

  names(operand = this.operand): string[] {
    const names = this.list(operand).map((name) => (typeof name === "string" ? name : this.refuse("strings")));
    return new Set(names).size === names.length ? names : this.refuse("each name once", Code.FailedToParse);
  }

  /** `false` allows nothing and gives undefined; `true` is the schema that allows everything. */
  schemaOrBoolean(): Schema | undefined {
    return this.operand === false ? undefined : this.subschema(this.operand === true ? Doc.EMPTY : this.operand);
  }

  get specifiedAs(): Doc {
    return Doc.fromEntries([[this.name, this.operand]]);
  }

  account(reason: string, consideredValue: Value): Account {
    return { specifiedAs: this.specifiedAs, reason, consideredValue };
  }

  /** The rule of a `min…` or `max…` keyword that counts something. */
  sizeRule<T extends Value>(applies: (value: Value) => value is T, sizeOf: (value: T) => number, unit: string): Rule {
    const limit = this.count();
    const isMinimum = this.name.startsWith("min");
    return ruleFor(
      applies,
      (value) => (isMinimum ? sizeOf(value) >= limit : sizeOf(value) <= limit),
      (value) => this.account(`it has too ${isMinimum ? "few" : "many"} ${unit}`, value),
    );
  }
}
