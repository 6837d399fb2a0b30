import { Code, Doc, describe, SherdError, typeName, type Value } from "@sherd/document";
import { chargeFor } from "../expressions/limits.ts";
import { isDbRefField, isOperatorName, positionOf } from "../paths.ts";
import type { Scope } from "../scope.ts";
import type { Target } from "./modifier.ts";
import { isIdentical, patchFields } from "./patch.ts";
import { blockedPath, compareFieldNames, conflictAt, type UpdateNode, UpdateTree } from "./update-tree.ts";

/** The nulls that one update may put into one document's arrays to reach positions past their ends. */
const MAX_PADDING = 1_500_000;
const CANNOT_BACKFILL_ARRAY = 34;
/** For more fields than this, decoding a document once beats searching its bytes for each. */
const SEARCHED_FIELDS = 16;

/** What `$` and `$[name]` stand for. */
export interface Positions {
  readonly matched: ((doc: Doc) => number | undefined) | undefined;
  /** By the step as it is written, `$[name]`. */
  readonly filters: ReadonlyMap<string, (element: Value) => boolean> | undefined;
}

export function refuseOperatorName(name: string): void {
  if (!isOperatorName(name) || isDbRefField(name)) return;
  throw new SherdError(
    Code.DollarPrefixedFieldName,
    `The top-level field ${describe(name)} starts with $. Write it with $replaceWith and $setField in a pipeline.`,
  );
}

/**
 * One application of an update to one document. Every step gives back the very value it was given if nothing in it
 * changes. Positions can lead several nodes to one value, so each step takes a list of them.
 */
export class TreeApplication implements Target {
  readonly doc: Doc;
  readonly isInsert: boolean;
  readonly #positions: Positions | undefined;
  readonly #scope: Scope;
  readonly #steps: string[] = [];
  #padding = 0;

  constructor(doc: Doc, isInsert: boolean, scope: Scope, positions?: Positions) {
    this.doc = doc;
    this.isInsert = isInsert;
    this.#scope = scope;
    this.#positions = positions;
  }

  apply(tree: UpdateTree): Doc {
    return this.#fields(this.#childrenOf([tree]), this.doc);
  }

  #child(name: string, nodes: readonly UpdateNode[], current: Value | undefined): Value | undefined {
    this.#steps.push(name);
    const result = this.#value(nodes, current);
    this.#steps.pop();
    return result;
  }

  #value(nodes: readonly UpdateNode[], current: Value | undefined): Value | undefined {
    const [first] = nodes;
    if (!(first instanceof UpdateTree)) {
      if (nodes.length > 1) throw conflictAt(this.#steps);
      this.#scope.spend(Array.isArray(current) ? current.length : 1);
      const result = first.modify(current, this);
      return isIdentical(result, current) ? current : result;
    }
    const isAlike = (node: UpdateNode): node is UpdateTree =>
      node instanceof UpdateTree && node.selectsElements === first.selectsElements;
    if (!nodes.every(isAlike)) throw conflictAt(this.#steps);
    if (first.selectsElements) return this.#selectedElements(nodes, current);
    const children = this.#childrenOf(nodes);
    if (Array.isArray(current)) return this.#numberedElements(children, current);
    if (current instanceof Doc) return this.#fields(children, current);
    if (current === undefined) {
      const created = this.#fields(children, Doc.EMPTY);
      return created === Doc.EMPTY ? undefined : created;
    }
    for (const [name, blocked] of children) this.#refuseIfNeeded(name, blocked);
    return current;
  }

  #childrenOf(trees: readonly UpdateTree[]): [string, UpdateNode[]][] {
    const children: [string, UpdateNode[]][] = [];
    for (const tree of trees) {
      for (const [step, node] of tree.children) children.push([step === "$" ? this.#matchedPosition() : step, [node]]);
    }
    if (children.length < 2) return children;
    const merged: typeof children = [];
    for (const child of children.sort(([a], [b]) => compareFieldNames(a, b))) {
      const last = merged.at(-1);
      if (last?.[0] === child[0]) last[1].push(child[1][0]);
      else merged.push(child);
    }
    return merged;
  }

  #matchedPosition(): string {
    const position = this.isInsert ? undefined : this.#positions?.matched?.(this.doc);
    if (position !== undefined) return String(position);
    throw new SherdError(Code.BadValue, "$ in an update needs a filter that matches an element of an array.");
  }

  #fields(children: readonly [string, UpdateNode[]][], doc: Doc): Doc {
    const fields = children.length > SEARCHED_FIELDS ? Doc.fromFields(doc.names, doc.values) : doc;
    let changes: Map<string, Value | undefined> | undefined;
    for (const [name, nodes] of children) {
      const current = fields.get(name);
      const result = this.#child(name, nodes, current);
      if (result === current) continue;
      if (this.#steps.length === 0 && result !== undefined && !this.isInsert) refuseOperatorName(name);
      changes ??= new Map();
      changes.set(name, result);
    }
    return changes ? patchFields(doc, changes) : doc;
  }

  #numberedElements(children: readonly [string, UpdateNode[]][], array: Value[]): Value[] {
    let changed = array;
    for (const [name, nodes] of children) {
      const position = positionOf(name);
      if (position < 0) {
        this.#refuseIfNeeded(name, nodes);
        continue;
      }
      const result = this.#child(name, nodes, array[position]);
      if (result === array[position] || (result === undefined && array[position] === null)) continue;
      if (changed === array) changed = array.slice();
      this.#pad(changed, position);
      changed[position] = result ?? null;
    }
    return changed;
  }

  #pad(array: Value[], length: number): void {
    this.#padding += Math.max(0, length - array.length);
    if (this.#padding > MAX_PADDING) {
      throw new SherdError(
        CANNOT_BACKFILL_ARRAY,
        `An update can fill gaps in arrays with at most ${MAX_PADDING} nulls.`,
      );
    }
    while (array.length < length) array.push(null);
  }

  #selectedElements(trees: readonly UpdateTree[], array: Value | undefined): Value[] {
    if (!Array.isArray(array)) {
      const path = describe(this.#steps.join("."));
      throw new SherdError(Code.BadValue, `$[] and array filters need an array, but ${path} is ${typeName(array)}.`);
    }
    const choices = trees.flatMap(({ children }) =>
      [...children].map(([step, node]) => ({ node, selects: this.#positions?.filters?.get(step) })),
    );
    let changed = array;
    let builtBytes = 0;
    array.forEach((element, position) => {
      this.#scope.spend(choices.length);
      const nodes = choices.filter(({ selects }) => selects?.(element) ?? true).map(({ node }) => node);
      const result = nodes.length > 0 ? (this.#child(String(position), nodes, element) ?? null) : element;
      if (result === element) return;
      builtBytes = chargeFor(result, builtBytes);
      if (changed === array) changed = array.slice();
      changed[position] = result;
    });
    return changed;
  }

  /** For a field under a value that cannot have it. Only what would do nothing there is let pass. */
  #refuseIfNeeded(name: string, nodes: readonly UpdateNode[]): void {
    if (this.#child(name, nodes, undefined) !== undefined || nodes.some(needsPath))
      throw blockedPath([...this.#steps, name]);
  }
}

function needsPath(node: UpdateNode): boolean {
  return node instanceof UpdateTree ? [...node.children.values()].some(needsPath) : node.needsPath === true;
}
