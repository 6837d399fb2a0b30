import { ANY, type CharSet, NOT_NEWLINE, VERTICAL_SPACE, withCaseVariants } from "./char-set.ts";
import { PatternReader } from "./pattern-reader.ts";
import { type Anchor, EMPTY, lengthRange, type Syntax } from "./syntax.ts";

const MAX_NESTING = 250;
const MAX_REPEAT = 65535;
const MAX_LOOKBEHIND = 255;
/** Bounds the work of compiling: a counted repeat costs a copy of its body for each round. */
const MAX_WEIGHT = 100_000;
const ANCHOR_ESCAPES = new Map<string, Anchor>([
  ["A", "start"],
  ["G", "start"],
  ["z", "end"],
  ["Z", "lastLineEnd"],
]);

export interface ParsedPattern {
  syntax: Syntax;
  groupCount: number;
}

/** Parses PCRE syntax. Throws a `PatternFault`. */
export function parsePattern(source: string, flags: string): ParsedPattern {
  return new PatternParser(source, flags).parse();
}

class PatternParser {
  readonly #in: PatternReader;
  readonly #names = new Map<string, number>();
  /** A reference may come before its group, so all are resolved at the end. */
  readonly #references: [node: { group: number }, target: string][] = [];
  #flags: string;
  #groupCount = 0;
  #depth = 0;

  constructor(source: string, flags: string) {
    this.#in = new PatternReader(source);
    this.#flags = flags;
  }

  parse(): ParsedPattern {
    if (this.#in.match(/(?:\(\*(?:UTF8?|UCP)\))+/y)?.[0].includes("UCP")) this.#in.unicodeClasses = true;
    const syntax = choiceOf(this.#branches());
    if (!this.#in.done) this.#in.fail("a parenthesis closes no group");
    for (const [node, target] of this.#references) {
      node.group = this.#names.get(target) ?? Number(target);
      if (!(node.group >= 1 && node.group <= this.#groupCount)) this.#in.fail(`there is no group ${target}`);
    }
    if (weigh(syntax) > MAX_WEIGHT) this.#in.fail("the pattern is too large once its repeats are counted");
    return { syntax, groupCount: this.#groupCount };
  }

  #branches(): Syntax[] {
    const branches = [this.#sequence()];
    while (this.#in.take("|")) branches.push(this.#sequence());
    return branches;
  }

  #sequence(): Syntax {
    const parts: Syntax[] = [];
    for (this.#skipComments(); !this.#in.done && !this.#in.sees("|") && !this.#in.sees(")"); this.#skipComments()) {
      const option = this.#in.match(/\(\?([imsxnU]*)(?:-([imsxnU]*))?\)/y);
      if (option) {
        this.#setFlags(option);
        continue;
      }
      const atoms = this.#in.quoted()?.map((code) => this.#literal(code)) ?? [this.#atom()];
      const last = atoms.pop();
      if (last) parts.push(...atoms, this.#repeated(last));
    }
    return { kind: "sequence", parts };
  }

  #skipComments(): void {
    const filler = this.#flags.includes("x") ? /[\t-\r ]+|#[^\n]*|\(\?#[^)]*\)|\\E/y : /\(\?#[^)]*\)|\\E/y;
    while (this.#in.match(filler));
  }

  #setFlags([, on, off = ""]: RegExpExecArray): void {
    this.#flags = [...new Set(this.#flags + on)].filter((flag) => !off.includes(flag)).join("");
  }

  #quantifier(): RegExpExecArray | undefined {
    return this.#in.match(/(?:([*+?])|\{(\d+)(,(\d*))?\})([?+]?)/y);
  }

  #repeated(body: Syntax): Syntax {
    this.#skipComments();
    const found = this.#quantifier();
    if (!found) return body;
    const [, sign, from, comma, to, mode] = found;
    if (body.kind === "anchor") this.#in.fail("an anchor cannot be repeated");
    const min = sign ? Number(sign === "+") : Number(from);
    const max = sign ? (sign === "?" ? 1 : Infinity) : comma ? Number(to || Infinity) : min;
    if (min > max) this.#in.fail("the counts of a repeat do not ascend");
    if (min > MAX_REPEAT || Number(to) > MAX_REPEAT) this.#in.fail(`a repeat count is over ${MAX_REPEAT}`);
    if (mode === "+") return { kind: "atomic", body: { kind: "repeat", body, min, max, lazy: false } };
    return { kind: "repeat", body, min, max, lazy: (mode === "?") !== this.#flags.includes("U") };
  }

  #atom(): Syntax {
    const input = this.#in;
    const multiline = this.#flags.includes("m");
    if (input.take("(")) return this.#group();
    if (input.match(/\[:\w+:\]/y)) input.fail("a POSIX class belongs inside brackets");
    if (input.take("[")) return setOf(input.bracketClass(this.#flags.includes("i")));
    if (input.take(".")) return setOf(this.#flags.includes("s") ? ANY : NOT_NEWLINE);
    if (input.take("^")) return { kind: "anchor", anchor: multiline ? "lineStart" : "start" };
    if (input.take("$")) return { kind: "anchor", anchor: multiline ? "lineEnd" : "lastLineEnd" };
    if (input.take("\\")) return this.#escape();
    if (this.#quantifier()) input.fail("there is nothing to repeat");
    return this.#literal(input.character());
  }

  #literal(code: number): Syntax {
    const set: CharSet = [[code, code]];
    return setOf(this.#flags.includes("i") ? withCaseVariants(set) : set);
  }

  #escape(): Syntax {
    const input = this.#in;
    const letter = input.match(/[AGzZbBKNR]/y)?.[0];
    if (letter) return this.#letterEscape(letter);
    const numbered = input.match(/[1-9]\d*/y, ([digits]) => Number(digits) <= Math.max(9, this.#groupCount));
    if (numbered) return this.#reference(numbered[0]);
    const named = input.match(/g(-?\d+)|[gk]\{(-?\w+)\}|k<(\w+)>|k'(\w+)'/y);
    if (named) return this.#reference(named[1] ?? named[2] ?? named[3] ?? named[4]);
    const escaped = input.escape();
    return typeof escaped === "number" ? this.#literal(escaped) : setOf(escaped);
  }

  #letterEscape(letter: string): Syntax {
    const anchor = ANCHOR_ESCAPES.get(letter);
    if (anchor) return { kind: "anchor", anchor };
    if (letter === "K") return { kind: "resetStart" };
    if (letter === "N") return setOf(NOT_NEWLINE);
    if (letter === "R") {
      const pair: Syntax = { kind: "sequence", parts: [this.#literal(13), this.#literal(10)] };
      return { kind: "atomic", body: choiceOf([pair, setOf(VERTICAL_SPACE)]) };
    }
    if (!this.#in.unicodeClasses) return { kind: "anchor", anchor: letter === "b" ? "boundary" : "nonBoundary" };
    const body = setOf(this.#in.namedClass("word"));
    const edge = (negated: boolean): Syntax => ({
      kind: "sequence",
      parts: [
        { kind: "look", body, behind: true, negated },
        { kind: "look", body, behind: false, negated: negated !== (letter === "b") },
      ],
    });
    return choiceOf([edge(true), edge(false)]);
  }

  #reference(target: string): Syntax {
    const node: Syntax = { kind: "reference", group: 0, ignoreCase: this.#flags.includes("i") };
    this.#references.push([node, target.startsWith("-") ? String(this.#groupCount + 1 + Number(target)) : target]);
    return node;
  }

  #group(): Syntax {
    if (++this.#depth > MAX_NESTING) this.#in.fail(`groups nest deeper than ${MAX_NESTING}`);
    const outerFlags = this.#flags;
    const group = this.#groupContent();
    if (!this.#in.take(")")) this.#in.fail("a group is not closed");
    this.#flags = outerFlags;
    this.#depth--;
    return group;
  }

  #groupContent(): Syntax {
    const input = this.#in;
    const scoped = input.match(/\?([imsxnU]*)(?:-([imsxnU]*))?:/y);
    if (scoped) this.#setFlags(scoped);
    if (scoped || (!input.sees("?") && this.#flags.includes("n"))) return choiceOf(this.#branches());
    if (input.take("?>")) return { kind: "atomic", body: choiceOf(this.#branches()) };
    const look = input.match(/\?(<?)([=!])/y);
    if (look) return this.#look(look[1] === "<", look[2] === "!");
    const reference = input.match(/\?P=(\w+)/y);
    if (reference) return this.#reference(reference[1]);
    const condition = input.match(/\?\([<']?(\w+)[>']?\)/y);
    if (condition) return this.#condition(condition[1]);
    const named = input.match(/\?(?:P?<([a-zA-Z_]\w*)>|'([a-zA-Z_]\w*)')/y);
    if (!named && input.match(/[?*]/y)) input.fail("this kind of group (recursion, verb or callout) is not supported");
    const group = ++this.#groupCount;
    if (named) {
      const name = named[1] ?? named[2];
      if (this.#names.has(name)) input.fail(`two groups are named ${name}`);
      this.#names.set(name, group);
    }
    return { kind: "capture", group, body: choiceOf(this.#branches()) };
  }

  #look(behind: boolean, negated: boolean): Syntax {
    const body = choiceOf(this.#branches());
    if (behind && lengthRange(body)[1] > MAX_LOOKBEHIND) {
      this.#in.fail(`a look-behind can span more than ${MAX_LOOKBEHIND} characters`);
    }
    return { kind: "look", body, behind, negated };
  }

  #condition(target: string): Syntax {
    const [yes, no = EMPTY, extra] = this.#branches();
    if (extra) this.#in.fail("a condition has more than two branches");
    const node: Syntax = { kind: "condition", group: 0, parts: [yes, no] };
    this.#references.push([node, target]);
    return node;
  }
}

function setOf(set: CharSet): Syntax {
  return { kind: "set", set };
}

function choiceOf(parts: Syntax[]): Syntax {
  return parts.length === 1 ? parts[0] : { kind: "choice", parts };
}

function weigh(node: Syntax): number {
  if (node.kind === "set") return 1 + node.set.length;
  if (node.kind === "repeat" && (node.body.kind !== "set" || node.lazy)) {
    return 1 + weigh(node.body) * (node.max === Infinity ? node.min + 1 : node.max);
  }
  if ("body" in node) return 1 + weigh(node.body);
  return "parts" in node ? node.parts.reduce((sum, part) => sum + weigh(part), 1) : 1;
}
