import { type Doc, describe, SherdError, type Value } from "@sherd/document";
import type { Budget } from "@sherd/runtime";
import type { CompiledExpression, Dependencies } from "../expressions/index.ts";
import { Branch, type Leaf } from "./branch.ts";
import { project } from "./project.ts";

export interface Projection {
  /** An inclusion drops the fields that it does not name; the others keep them. */
  readonly kind: "inclusion" | "exclusion" | "addition";
  /** What an inclusion keeps, or an exclusion removes. */
  readonly paths: readonly string[];
  readonly computedPaths: readonly string[];
  readonly expressions: readonly Dependencies[];
  /** Expressions read `root`, which is the document itself unless given. */
  apply(doc: Doc, root?: Doc): Doc;
}

const BELOW_A_LEAF = 31249;
const ALREADY_NAMED = 31250;

/** Collects the paths of a projection, none of which may lie within another. */
export class ProjectionTree {
  readonly #top = new Branch();
  readonly #paths: Record<Leaf["kind"], string[]> = { keep: [], drop: [], slice: [], compute: [] };
  readonly #expressions: Dependencies[] = [];

  names(topField: string): boolean {
    return this.#top.children.has(topField);
  }

  add(steps: readonly string[], leaf: Leaf, collisionCode?: number): void {
    const path = steps.join(".");
    let branch = this.#top;
    for (const [depth, name] of steps.entries()) {
      const isLast = depth === steps.length - 1;
      const present = branch.children.get(name);
      if (present && (isLast || present.kind !== "branch")) {
        const code = collisionCode ?? (isLast ? ALREADY_NAMED : BELOW_A_LEAF);
        throw new SherdError(code, `The path ${describe(path)} overlaps another in the same projection.`);
      }
      const child = present ?? (isLast ? leaf : new Branch());
      branch.set(name, child, leaf);
      if (child.kind === "branch") branch = child;
    }
    this.#paths[leaf.kind].push(path);
  }

  addExpression(steps: readonly string[], expression: CompiledExpression, collisionCode?: number): void {
    this.add(steps, { kind: "compute", evaluate: expression.evaluate }, collisionCode);
    this.#expressions.push(expression);
  }

  /** For a computed field that reads only the top-level field of the same name. */
  addDerived(name: string, derive: (value: Value | undefined) => Value | undefined): void {
    this.add([name], { kind: "compute", evaluate: (root) => derive(root.get(name)) });
    this.#expressions.push({ paths: [name], readsWholeDocument: false, variables: [], isRandom: false });
  }

  /** With a `budget`, all the expressions for one document are one run of it. */
  finish(kind: Projection["kind"], budget?: Budget): Projection {
    const top = this.#top;
    const keepsOthers = kind !== "inclusion";
    const plain: Projection["apply"] = (doc, root = doc) => project(top, doc, root, keepsOthers);
    const isMetered = budget !== undefined && top.computing.size > 0;
    const apply: Projection["apply"] = isMetered
      ? (doc, root) => budget.run((input) => plain(input, root), doc)
      : plain;
    return {
      kind,
      paths: keepsOthers ? this.#paths.drop : [...this.#paths.keep, ...this.#paths.slice],
      computedPaths: this.#paths.compute,
      expressions: this.#expressions,
      apply: top.children.size === 0 && keepsOthers ? (doc) => doc : apply,
    };
  }
}
