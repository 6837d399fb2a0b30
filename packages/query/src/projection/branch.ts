import type { Value } from "@sherd/document";
import type { Evaluate } from "../expressions/index.ts";
import { lengthBitOf } from "../named-fields.ts";

export type Leaf =
  | { readonly kind: "keep" | "drop" }
  | { readonly kind: "slice"; readonly slice: (array: Value[]) => Value[] }
  | { readonly kind: "compute"; readonly evaluate: Evaluate };

export type Node = Leaf | Branch;

/** What a projection does with the fields of one level. */
export class Branch {
  readonly kind = "branch";
  readonly children = new Map<string, Node>();
  /** The children that give a field even if the input lacks it, in the order of the specification. */
  readonly computing = new Map<string, Node>();
  lengthBits = 0;
  /** Every leaf below it keeps or drops its field. */
  onlySelects = true;

  /** `leaf` is the child, or the end of the path that leads through it. */
  set(name: string, child: Node, leaf: Leaf): void {
    this.lengthBits |= lengthBitOf(name);
    this.onlySelects &&= leaf.kind === "keep" || leaf.kind === "drop";
    this.children.set(name, child);
    if (leaf.kind === "compute") this.computing.set(name, child);
  }
}
