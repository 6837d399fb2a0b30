import { SherdError } from "@sherd/document";
import { RE2JS, RE2JSSyntaxException } from "re2js";
import { Backtracker } from "./backtracker.ts";
import { parsePattern } from "./parse-pattern.ts";
import { printPattern, RE2, V8 } from "./print-pattern.ts";
import { assemble, type Program } from "./program.ts";
import { isAnchored, literalPrefix, PatternFault, type Syntax, someNode, withoutOptionalEnds } from "./syntax.ts";
import { type StepMeter, safeStepBounds, stepBudget } from "./worst-case.ts";

const MAX_PATTERN_BYTES = 16_384;
/** The linear engine's work is at most the subject's length times the size of its program. */
const MAX_LINEAR_STEPS = 10_000_000;
/** V8 takes this many steps in the time of one step of a `Scope`; the other engines are charged in full. */
const NATIVE_STEPS_PER_STEP = 256;
const CACHE_SIZE = 256;
const INVALID_PATTERN = 51091;
const INVALID_FLAG = 51108;

/** Places count UTF-16 units. A group that took no part in the match is undefined. */
export interface PatternMatch {
  start: number;
  end: number;
  captures: (string | undefined)[];
}

export interface Pattern {
  /** What every matching subject starts with. */
  readonly prefix: string;
  /** Every subject that starts with `prefix` matches. */
  readonly isOnlyPrefix: boolean;
  test(text: string, meter: StepMeter): boolean;
  exec(text: string, from: number, meter: StepMeter): PatternMatch | undefined;
}

const cache = new Map<string, Pattern>();

/** Compiles a PCRE pattern. No match of it can take unbounded time. */
export function compilePattern(source: string, flags: string, errorCode = INVALID_PATTERN): Pattern {
  const unknown = /[^imsxu]/.exec(flags);
  if (unknown) {
    throw new SherdError(
      INVALID_FLAG,
      `${JSON.stringify(unknown[0])} is no regular expression flag. Use i, m, s, x or u.`,
    );
  }
  const cacheKey = `${flags}/${source}`;
  let pattern = cache.get(cacheKey);
  if (pattern) return pattern;
  try {
    pattern = build(source, flags);
  } catch (error) {
    if (!(error instanceof PatternFault)) throw error;
    throw new SherdError(errorCode, `The regular expression is not valid: ${error.message}.`);
  }
  if (cache.size >= CACHE_SIZE) cache.clear();
  cache.set(cacheKey, pattern);
  return pattern;
}

function build(source: string, flags: string): Pattern {
  if (Buffer.byteLength(source) > MAX_PATTERN_BYTES)
    throw new PatternFault(`it is over ${MAX_PATTERN_BYTES} bytes long`);
  const { syntax, groupCount } = parsePattern(source, flags);
  const [prefix, needed] = [literalPrefix(syntax), withoutOptionalEnds(syntax)];
  const isOnlyPrefix =
    /^\P{Surrogate}+$/u.test(prefix) && needed.kind === "sequence" && needed.parts.length === 1 + [...prefix].length;
  const tester = isOnlyPrefix ? undefined : new Engines(needed, groupCount);
  let finder: Engines | undefined;
  return {
    prefix,
    isOnlyPrefix,
    test: (text, meter) => (tester === undefined ? text.startsWith(prefix) : tester.test(text, meter)),
    exec(text, from, meter) {
      finder ??= new Engines(syntax, groupCount);
      return finder.exec(text, from, meter);
    },
  };
}

/**
 * Picks an engine for each subject: V8's where its worst case is proven small, else the linear one where the
 * pattern is regular, else a backtracker that counts its steps.
 */
class Engines {
  readonly #syntax: Syntax;
  readonly #groupCount: number;
  readonly #native: RegExp | undefined;
  readonly #nativeSteps: readonly number[];
  readonly #heedsFinalNewline: boolean;
  #linear: RE2JS | null | undefined;
  #program: Program | undefined;

  constructor(syntax: Syntax, groupCount: number) {
    this.#syntax = syntax;
    this.#groupCount = groupCount;
    const source = printPattern(syntax, V8);
    this.#native = source === undefined ? undefined : new RegExp(source, "gu");
    this.#nativeSteps = source === undefined ? [] : safeStepBounds(syntax);
    this.#heedsFinalNewline = someNode(
      syntax,
      (node) => node.kind === "anchor" && (node.anchor === "lastLineEnd" || node.anchor === "lineStart"),
    );
  }

  test(text: string, meter: StepMeter): boolean {
    const native = this.#nativeFor(text, 0, meter);
    return (
      native?.test(text) ?? this.#linearFor(text, meter)?.test(text) ?? this.#backtrack(text, 0, meter) !== undefined
    );
  }

  exec(text: string, from: number, meter: StepMeter): PatternMatch | undefined {
    const native = this.#nativeFor(text, from, meter);
    if (native) {
      const found = native.exec(text);
      return found ? { start: found.index, end: native.lastIndex, captures: found.slice(1) } : undefined;
    }
    const matcher = this.#linearFor(text, meter)?.matcher(text);
    if (!matcher) return this.#backtrack(text, from, meter);
    if (from > text.length || !matcher.find(from)) return undefined;
    const captures = Array.from({ length: this.#groupCount }, (_, i) => matcher.group(i + 1) ?? undefined);
    return { start: matcher.start(), end: matcher.end(), captures };
  }

  #nativeFor(text: string, from: number, meter: StepMeter): RegExp | undefined {
    const steps = this.#nativeSteps.at(32 - Math.clz32(Math.max(0, text.length - 1)));
    if (!this.#native || steps === undefined) return undefined;
    meter.spend(Math.ceil(steps / NATIVE_STEPS_PER_STEP));
    this.#native.lastIndex = from;
    return this.#native;
  }

  #linearFor(text: string, meter: StepMeter): RE2JS | undefined {
    if (this.#heedsFinalNewline && text.endsWith("\n")) return undefined;
    if (this.#linear === undefined) this.#linear = compileLinear(this.#syntax);
    const steps = (this.#linear?.programSize() ?? 0) * text.length;
    if (!this.#linear || steps > MAX_LINEAR_STEPS) return undefined;
    meter.spend(steps);
    return this.#linear;
  }

  #backtrack(text: string, from: number, meter: StepMeter): PatternMatch | undefined {
    meter.spend(stepBudget(text.length));
    this.#program ??= assemble(this.#syntax, this.#groupCount);
    const spans = new Backtracker(this.#program, text, meter).search(from, isAnchored(this.#syntax) ? 0 : text.length);
    if (!spans) return undefined;
    const captures = Array.from({ length: this.#groupCount }, (_, i) =>
      spans[2 * i + 2] < 0 ? undefined : text.slice(spans[2 * i + 2], spans[2 * i + 3]),
    );
    return { start: spans[0], end: spans[1], captures };
  }
}

function compileLinear(syntax: Syntax): RE2JS | null {
  const source = printPattern(syntax, RE2);
  try {
    return source === undefined ? null : RE2JS.compile(source);
  } catch (error) {
    // Its limits on repeat counts are lower than PCRE's.
    if (error instanceof RE2JSSyntaxException) return null;
    throw error;
  }
}
