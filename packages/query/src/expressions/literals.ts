import { Doc, type Value } from "@sherd/document";

function isPlainName(name: string): boolean {
  return name !== "" && name[0] !== "$" && !name.includes(".");
}

/** Tells the values that stand for themselves, such as the input of `$documents`, and so need no compiling. */
export class Literals {
  /** Asking about each level of a deep expression in turn must not walk the levels below again. */
  readonly #expressions = new Set<Value>();

  includes(spec: Value): boolean {
    if (typeof spec === "string") return spec[0] !== "$";
    if (!(spec instanceof Doc || Array.isArray(spec))) return true;
    if (this.#expressions.has(spec)) return false;
    const isLiteral = Array.isArray(spec)
      ? spec.every((element) => this.includes(element))
      : spec.names.every(isPlainName) &&
        new Set(spec.names).size === spec.size &&
        this.includes(spec.values as Value[]);
    if (!isLiteral) this.#expressions.add(spec);
    return isLiteral;
  }
}
