import { type Anchor, lengthRange, type Syntax, someNode } from "./syntax.ts";

/** How another engine spells what differs between engines. */
export interface Dialect {
  escapeLetter: string;
  emptySet: string;
  /** Goes before a pattern that can match nothing, to keep such a match from starting inside a surrogate pair. */
  emptyMatchGuard: string;
  anchors: Record<Anchor, string>;
  canRun(node: Syntax): boolean;
}

const isCapture = (node: Syntax): boolean => node.kind === "capture";

/** Engines disagree on rounds of a loop that match nothing. */
function isRegular(node: Syntax): boolean {
  if (node.kind === "repeat") return lengthRange(node.body)[0] > 0;
  return ["set", "sequence", "choice", "capture", "anchor"].includes(node.kind);
}

export const V8: Dialect = {
  escapeLetter: "u",
  emptySet: "[]",
  emptyMatchGuard: "(?=[^]|$)",
  anchors: {
    start: "^",
    end: "$",
    lastLineEnd: "(?=\\n?$)",
    lineStart: "(?:^|(?<=\\n)(?!$))",
    lineEnd: "(?=\\n|$)",
    boundary: "\\b",
    nonBoundary: "\\B",
  },
  // V8 forgets a loop's captures in each round, and fills a look-behind's from the right.
  canRun: (node) =>
    node.kind === "look"
      ? !(node.behind && someNode(node, isCapture))
      : isRegular(node) && !(node.kind === "repeat" && node.max > 1 && someNode(node.body, isCapture)),
};

/** Right only for subjects that do not end in a newline, where `lastLineEnd` and `lineStart` need look-ahead. */
export const RE2: Dialect = {
  escapeLetter: "x",
  emptySet: "[^\\x{0}-\\x{10ffff}]",
  emptyMatchGuard: "",
  anchors: {
    start: "\\A",
    end: "\\z",
    lastLineEnd: "\\z",
    lineStart: "(?m:^)",
    lineEnd: "(?m:$)",
    boundary: "\\b",
    nonBoundary: "\\B",
  },
  canRun: isRegular,
};

/** The pattern in another engine's syntax, unless that engine would answer differently from PCRE. */
export function printPattern(syntax: Syntax, dialect: Dialect): string | undefined {
  if (someNode(syntax, (node) => !dialect.canRun(node))) return undefined;
  return (lengthRange(syntax)[0] === 0 ? dialect.emptyMatchGuard : "") + print(syntax, dialect);
}

function print(node: Syntax, dialect: Dialect): string {
  switch (node.kind) {
    case "set": {
      const char = (code: number): string => `\\${dialect.escapeLetter}{${code.toString(16)}}`;
      const [first] = node.set;
      if (!first) return dialect.emptySet;
      if (node.set.length === 1 && first[0] === first[1]) return char(first[0]);
      return `[${node.set.map(([low, high]) => `${char(low)}-${char(high)}`).join("")}]`;
    }
    case "sequence":
    case "choice":
      return `(?:${node.parts.map((part) => print(part, dialect)).join(node.kind === "choice" ? "|" : "")})`;
    case "repeat":
      return `${print(node.body, dialect)}{${node.min},${node.max === Infinity ? "" : node.max}}${node.lazy ? "?" : ""}`;
    case "capture":
      return `(${print(node.body, dialect)})`;
    case "look":
      return `(?${node.behind ? "<" : ""}${node.negated ? "!" : "="}${print(node.body, dialect)})`;
    case "anchor":
      return dialect.anchors[node.anchor];
    default:
      throw new Error(`no other engine runs a ${node.kind} node`);
  }
}
