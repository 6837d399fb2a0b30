import {
  Code,
  checkDepth,
  Doc,
  describe,
  equals,
  MAX_DOCUMENT_BYTES,
  MAX_STORED_DEPTH,
  ObjectId,
  SherdError,
  Timestamp,
  type Value,
} from "@sherd/document";
import { compilePosition } from "../filters/compile-filter.ts";
import { type Filter, someCondition } from "../filters/filter.ts";
import { isDbRefField, isOperatorName } from "../paths.ts";
import { compileDocumentStages } from "../pipeline/parse.ts";
import type { Scope } from "../scope.ts";
import { refuseOperatorName, TreeApplication } from "./apply-tree.ts";
import { compileArrayFilters } from "./array-filters.ts";
import { ARRAY_OPERATORS } from "./array-operators.ts";
import { shapeOf, type UpdateShape } from "./description.ts";
import { FIELD_OPERATORS } from "./field-operators.ts";
import { applyFlat, compileFlat, type FieldChange, hasField } from "./flat-update.ts";
import { wrongOperand } from "./modifier.ts";
import { isIdentical } from "./patch.ts";
import { addRename } from "./rename.ts";
import { isElementsStep, parseUpdatePath, UpdateTree } from "./update-tree.ts";
import { upsertSeed } from "./upsert-seed.ts";

const MODIFIERS = new Map(Object.entries({ ...FIELD_OPERATORS, ...ARRAY_OPERATORS }));
const EMPTY_TIMESTAMP = new Timestamp(0, 0);

export const UPDATE_OPERATORS: readonly string[] = [...MODIFIERS.keys(), "$rename"];

export interface UpdateRequest {
  readonly update: Doc | readonly Value[];
  readonly filter: Filter;
  readonly arrayFilters?: readonly Doc[] | undefined;
  /** The statement may insert, which some filters forbid. */
  readonly upsert?: boolean | undefined;
  readonly keepsEmptyTimestamps?: boolean | undefined;
}

type Change = (doc: Doc, isInsert: boolean) => Doc;

/** Its results are encoded, keep their `_id`, and are within the limits of size and nesting. */
export class Update {
  readonly kind: "operators" | "replacement" | "pipeline";
  readonly #spec: UpdateRequest["update"];
  readonly #filter: Filter;
  readonly #scope: Scope;
  readonly #tree: UpdateTree | undefined;
  readonly #flat: readonly FieldChange[] | undefined;
  readonly #change: Change;

  constructor(request: UpdateRequest, scope: Scope) {
    const { update, filter } = request;
    this.#spec = update;
    this.#filter = filter;
    this.#scope = scope;
    if (request.upsert && someCondition(filter, ({ kind }) => kind === "expr")) {
      throw new SherdError(Code.QueryFeatureNotAllowed, "The filter of an upsert cannot use $expr.");
    }
    if (update instanceof Doc && isOperatorName(update.names[0] ?? "") && !isDbRefField(update.names[0])) {
      this.kind = "operators";
      const flat = request.arrayFilters?.length ? undefined : compileFlat(update, scope);
      this.#flat = flat;
      if (flat !== undefined) this.#change = (doc, isInsert) => applyFlat(flat, doc, isInsert);
      else {
        this.#tree = new UpdateTree();
        this.#change = compileOperators(update, this.#tree, request, scope);
      }
      return;
    }
    this.kind = update instanceof Doc ? "replacement" : "pipeline";
    if (request.arrayFilters?.length)
      throw new SherdError(Code.FailedToParse, `A ${this.kind} update takes no arrayFilters.`);
    const replace: Change =
      update instanceof Doc
        ? compileReplacement(update, request, scope)
        : compileDocumentStages(update, scope.deferringErrors());
    this.#change = (doc, isInsert) => {
      const replacement = withIdFirst(replace(doc, isInsert), doc.get("_id")).detach();
      return isIdentical(replacement, doc) ? doc : replacement;
    };
  }

  get shape(): UpdateShape | undefined {
    return this.kind === "replacement" ? undefined : shapeOf(this.#spec);
  }

  /** Whether it may change a top-level field, or anything in it. */
  mayChange(name: string): boolean {
    return this.#flat === undefined ? this.#tree?.children.has(name) !== false : hasField(this.#flat, name);
  }

  /** Gives `doc` itself if nothing changes. */
  apply(doc: Doc): Doc {
    const result = this.#change(doc, false);
    if (result === doc) return doc;
    if (this.mayChange("_id")) checkSameId(doc, result);
    return withinLimits(result);
  }

  /** The document to insert when the filter matches none. */
  upsert(): Doc {
    const seed = upsertSeed(this.#filter, this.kind === "replacement", this.#scope);
    const result = this.#change(seed, true);
    checkSameId(seed, result);
    return withinLimits(withIdFirst(result, ObjectId.generate()).detach());
  }
}

export function compileUpdate(request: UpdateRequest, scope: Scope): Update {
  return new Update(request, scope);
}

function compileOperators(
  spec: Doc,
  tree: UpdateTree,
  { filter, arrayFilters = [] }: UpdateRequest,
  scope: Scope,
): Change {
  let filteredSteps: Set<string> | undefined;
  let usesMatchedPosition = false;
  for (const [operator, fields] of spec.entries()) {
    const parse = MODIFIERS.get(operator);
    if (!parse && operator !== "$rename")
      throw new SherdError(Code.FailedToParse, `${describe(operator)} is no update operator.`);
    if (!(fields instanceof Doc)) throw wrongOperand(operator, "a document of paths", fields, Code.FailedToParse);
    for (const [path, operand] of fields.entries()) {
      if (!parse) {
        addRename(tree, path, operand);
        continue;
      }
      const steps = parseUpdatePath(path);
      tree.add(steps, parse(operand, path, scope));
      for (const step of steps) {
        usesMatchedPosition ||= step === "$";
        if (isElementsStep(step) && step !== "$[]") filteredSteps = (filteredSteps ?? new Set()).add(step);
      }
    }
  }
  const positions = {
    matched: usesMatchedPosition ? compilePosition(filter, scope) : undefined,
    filters:
      filteredSteps || arrayFilters.length > 0
        ? compileArrayFilters(arrayFilters, filteredSteps ?? new Set(), scope)
        : undefined,
  };
  const apply = (application: TreeApplication): Doc => application.apply(tree);
  return (doc, isInsert) => scope.budget.run(apply, new TreeApplication(doc, isInsert, scope, positions));
}

/** As in an insert, an empty timestamp in a top-level field stands for the present one. */
function compileReplacement(replacement: Doc, { keepsEmptyTimestamps }: UpdateRequest, scope: Scope): Change {
  const { names, values } = replacement;
  const isUnstamped = (value: Value, i: number): boolean => names[i] !== "_id" && isIdentical(value, EMPTY_TIMESTAMP);
  const stamped =
    values.some(isUnstamped) && !keepsEmptyTimestamps
      ? Doc.fromFields(
          names,
          values.map((value, i) => (isUnstamped(value, i) ? scope.clusterTime : value)),
        )
      : replacement;
  return (_doc, isInsert) => {
    if (!isInsert) names.forEach(refuseOperatorName);
    return stamped;
  };
}

function withIdFirst(doc: Doc, fallback: Value | undefined): Doc {
  const position = doc.names.indexOf("_id");
  if (doc.names.lastIndexOf("_id") !== position)
    throw new SherdError(Code.BadValue, "A document can have only one _id.");
  const id = position < 0 ? fallback : doc.values[position];
  if (position === 0 || id === undefined) return doc;
  const { names, values } = doc.with("_id", undefined);
  return Doc.fromFields(["_id", ...names], [id, ...values]);
}

function checkSameId(before: Doc, after: Doc): void {
  const id = before.get("_id");
  if (id === undefined || (after.has("_id") && equals(id, after.get("_id")))) return;
  throw new SherdError(
    Code.ImmutableField,
    `The update would modify the immutable field '_id', which is ${describe(id)}. Insert a new document instead.`,
  );
}

function withinLimits(doc: Doc): Doc {
  if (doc.sizeBytes > MAX_DOCUMENT_BYTES) {
    throw new SherdError(
      Code.BSONObjectTooLarge,
      `The update would make the document ${doc.sizeBytes} bytes; the limit is ${MAX_DOCUMENT_BYTES}.`,
    );
  }
  checkDepth(doc, MAX_STORED_DEPTH);
  return doc;
}
