import { Doc, type Value } from "@sherd/document";
import { bounded, chargeFor } from "../expressions/limits.ts";
import { namedFields } from "../named-fields.ts";
import type { Branch, Node } from "./branch.ts";
import { copyFields } from "./copy-fields.ts";

/** Fields stay where they are, and computed ones that replace nothing go last. In an inclusion they replace nothing. */
export function project(top: Branch, doc: Doc, root: Doc, keepsOthers: boolean): Doc {
  if (top.onlySelects && doc.source !== undefined) return copyFields(top, doc.source, doc.offset, keepsOthers);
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
    const named = doc.source !== undefined && (!this.#keepsOthers || doc.isWorthCopying);
    const found = named ? namedFields(doc, branch.children, branch.lengthBits) : doc;
    // A document that only gains fields need not be decoded.
    const onlyGains = this.#keepsOthers && named && found.isEmpty;
    const input = this.#keepsOthers && !onlyGains ? doc : found;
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
    return onlyGains ? doc.followedBy(names, values) : Doc.fromFields(names, values);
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
