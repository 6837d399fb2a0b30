import type { CharSet } from "./char-set.ts";

export type Anchor = "start" | "end" | "lastLineEnd" | "lineStart" | "lineEnd" | "boundary" | "nonBoundary";

/** A parsed pattern. Flags are already applied: a letter under `i` is the set of its case variants. */
export type Syntax =
  | { kind: "set"; set: CharSet }
  | { kind: "sequence"; parts: Syntax[] }
  | { kind: "choice"; parts: Syntax[] }
  | { kind: "repeat"; body: Syntax; min: number; max: number; lazy: boolean }
  | { kind: "capture"; body: Syntax; group: number }
  | { kind: "atomic"; body: Syntax }
  | { kind: "look"; body: Syntax; behind: boolean; negated: boolean }
  | { kind: "anchor"; anchor: Anchor }
  | { kind: "resetStart" }
  | { kind: "reference"; group: number; ignoreCase: boolean }
  | { kind: "condition"; group: number; parts: [Syntax, Syntax] };

/** A fault in a pattern's text. The caller knows which error code it has. */
export class PatternFault extends Error {}

export const EMPTY: Syntax = { kind: "sequence", parts: [] };

export function someNode(node: Syntax, test: (node: Syntax) => boolean): boolean {
  if (test(node)) return true;
  if ("body" in node) return someNode(node.body, test);
  return "parts" in node && node.parts.some((part) => someNode(part, test));
}

/** The fewest and the most code points that a node can consume. */
export function lengthRange(node: Syntax): [number, number] {
  switch (node.kind) {
    case "set":
      return [1, 1];
    case "sequence":
      return node.parts.map(lengthRange).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
    case "choice":
    case "condition":
      return node.parts.map(lengthRange).reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
    case "repeat": {
      const [min, max] = lengthRange(node.body);
      return [min * node.min, max === 0 || node.max === 0 ? 0 : max * node.max];
    }
    case "capture":
    case "atomic":
      return lengthRange(node.body);
    case "reference":
      return [0, Infinity];
    default:
      return [0, 0];
  }
}

export function isAnchored(node: Syntax): boolean {
  if (node.kind === "sequence") return node.parts.length > 0 && isAnchored(node.parts[0]);
  if (node.kind === "choice") return node.parts.every(isAnchored);
  if (node.kind === "capture" || node.kind === "atomic") return isAnchored(node.body);
  return node.kind === "anchor" && node.anchor === "start";
}

/** The text that every match starts with, when the pattern is tied to the start of the subject. */
export function literalPrefix(node: Syntax): string {
  if (node.kind !== "sequence" || node.parts[0]?.kind !== "anchor" || !isAnchored(node)) return "";
  let prefix = "";
  for (const part of node.parts.slice(1)) {
    if (part.kind !== "set" || part.set.length !== 1 || part.set[0][0] !== part.set[0][1]) break;
    prefix += String.fromCodePoint(part.set[0][0]);
  }
  return prefix;
}

/** Drops optional runs at both ends, as in `.*word.*`: they change what is matched, but not whether it is. */
export function withoutOptionalEnds(node: Syntax): Syntax {
  if (node.kind !== "sequence") return node;
  const isNeeded = (part: Syntax): boolean => part.kind !== "repeat" || part.min > 0 || part.body.kind !== "set";
  const parts = node.parts.slice(Math.max(0, node.parts.findIndex(isNeeded)), node.parts.findLastIndex(isNeeded) + 1);
  return { kind: "sequence", parts };
}
