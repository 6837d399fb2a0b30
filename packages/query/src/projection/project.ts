import { Doc, type Value } from "@sherd/document";
import type { Evaluate } from "../expressions/index.ts";
import { bounded, chargeFor } from "../expressions/limits.ts";
import { lengthBitOf, namedFields } from "../named-fields.ts";

export type Leaf =
  | { readonly kind: "keep" | "drop" }
  | { readonly kind: "slice"; readonly slice: (array: Value[]) => Value[] }
  | { readonly kind: "compute"; readonly evaluate: Evaluate };

type Node = Leaf | Branch;

/** What a projection does with the fields of one level. */
export class Branch {
  readonly kind = "branch";
  readonly children = new Map<string, Node>();
  /** The children that give a field even if the input lacks it, in the order of the specification. */
  readonly computing = new Map<string, Node>();
  lengthBits = 0;
  /** Every child keeps its field as it is. */
  onlyKeeps = true;

  set(name: string, child: Node, computes: boolean): void {
    this.lengthBits |= lengthBitOf(name);
    this.onlyKeeps &&= child.kind === "keep";
    this.children.set(name, child);
    if (computes) this.computing.set(name, child);
  }
}

/** Fields stay where they are, and computed ones that replace nothing go last. In an inclusion they replace nothing. */
export function project(top: Branch, doc: Doc, root: Doc, keepsOthers: boolean): Doc {
  if (top.onlyKeeps && !keepsOthers) return namedFields(doc, top.children, top.lengthBits);
  const pass = new Pass(root, keepsOthers);
  const result = pass.document(top, doc);
  return pass.mayHaveGrown ? bounded(result) : result;
}

class Pass {
  /** Copies of documents and arrays are shared, so stage after stage could double a result at no cost. */
  mayHaveGrown = false;
  readonly #root: Doc;
  readonly #keepsOthers: boolean;

  constructor(root: Doc, keepsOthers: boolean) {
    this.#root = root;
    this.#keepsOthers = keepsOthers;
  }

  document(branch: Branch, doc: Doc): Doc {
    const names: string[] = [];
    const values: Value[] = [];
    const input =
      this.#keepsOthers || doc.source === undefined ? doc : namedFields(doc, branch.children, branch.lengthBits);
    for (let i = 0; i < input.size; i++) {
      const node = branch.children.get(input.names[i]);
      if (!this.#keepsOthers && (node === undefined || node.kind === "compute")) continue;
      const value = node ? this.#value(node, input.values[i]) : input.values[i];
      if (value === undefined) continue;
      names.push(input.names[i]);
      values.push(value);
    }
    for (const [name, node] of branch.computing) {
      if ((this.#keepsOthers || node.kind === "branch") && input.has(name)) continue;
      const value = this.#value(node, undefined);
      if (value === undefined) continue;
      names.push(name);
      values.push(value);
    }
    return Doc.fromFields(names, values);
  }

  #value(node: Node, value: Value | undefined): Value | undefined {
    switch (node.kind) {
      case "keep":
        return value;
      case "drop":
        return undefined;
      case "slice":
        return Array.isArray(value) ? node.slice(value) : value;
      case "compute": {
        const computed = node.evaluate(this.#root);
        if (computed instanceof Doc || Array.isArray(computed)) this.mayHaveGrown = true;
        return computed;
      }
      case "branch":
        if (node.computing.size > 0) this.mayHaveGrown = true;
        if (value instanceof Doc) return this.document(node, value);
        if (Array.isArray(value)) return this.#elements(node, value);
        if (node.computing.size > 0) return this.document(node, Doc.EMPTY);
        return this.#keepsOthers ? value : undefined;
    }
  }

  #elements(branch: Branch, elements: readonly Value[]): Value[] {
    const results: Value[] = [];
    let builtBytes = 0;
    for (const element of elements) {
      const result = this.#value(branch, element);
      if (result === undefined) continue;
      if (branch.computing.size > 0) builtBytes = chargeFor(result, builtBytes);
      results.push(result);
    }
    return results;
  }
}
