import { SherdError } from "@sherd/document";
import { contains, foldCase, WORD } from "./char-set.ts";
import type { Instruction, Program } from "./program.ts";
import type { Anchor } from "./syntax.ts";
import { type StepMeter, stepBudget } from "./worst-case.ts";

const MAX_TRAIL_LENGTH = 6_000_000;
const STEPS_PER_REPORT = 100_000;
const NEWLINE = 10;

/** One search with a backtracking program. It counts its steps and gives up when they pass the budget. */
export class Backtracker {
  readonly #code: Instruction[];
  readonly #text: string;
  readonly #registers: number[];
  /** Triples: (next instruction, place, earliest place to retry from), or (~register, its old value, 0). */
  readonly #trail: number[] = [];
  readonly #meter: StepMeter;
  #stepsLeft: number;
  #reportBelow: number;

  constructor(program: Program, text: string, meter: StepMeter) {
    this.#code = program.code;
    this.#text = text;
    this.#registers = new Array<number>(program.registerCount).fill(-1);
    this.#stepsLeft = stepBudget(text.length);
    this.#reportBelow = this.#stepsLeft - STEPS_PER_REPORT;
    this.#meter = meter;
  }

  /** The registers of the first match that starts between two places. */
  search(from: number, lastStart: number): number[] | undefined {
    for (let start = from; start <= lastStart; start = this.#after(start)) {
      this.#registers[0] = start;
      const end = this.#run(0, start, -1);
      if (end < 0) continue;
      this.#registers[1] = end;
      return this.#registers;
    }
    return undefined;
  }

  /** Where the match ends, or -1. On success the trail keeps only what undoes the captures. */
  #run(entry: number, start: number, requiredEnd: number): number {
    const trail = this.#trail;
    const registers = this.#registers;
    const base = trail.length;
    let next = entry;
    let at = start;
    for (;;) {
      if (--this.#stepsLeft < this.#reportBelow) this.#report();
      const step = this.#code[next++];
      switch (step.op) {
        case "run":
          at = this.#consume(step, at, next);
          break;
        case "fork":
          trail.push(step.second, at, at);
          next = step.first;
          break;
        case "jump":
          next = step.to;
          break;
        case "mark":
          this.#store(step.register, at);
          break;
        case "close":
          this.#store(2 * step.group, registers[step.opened]);
          this.#store(2 * step.group + 1, at);
          break;
        case "leaveIfEmpty":
          if (registers[step.register] === at) next = step.to;
          break;
        case "anchor":
          if (!this.#holds(step.anchor, at)) at = -1;
          break;
        case "reference":
          at = this.#repeatGroup(step.group, step.ignoreCase, at);
          break;
        case "skipIfUnset":
          if (registers[2 * step.group] < 0) next = step.to;
          break;
        case "call": {
          const end = step.behind ? this.#runBehind(next, at, step.behind) : this.#run(next, at, -1);
          at = end < 0 !== step.negated ? -1 : step.consume ? end : at;
          next = step.to;
          break;
        }
        case "accept":
          if (requiredEnd < 0 || at === requiredEnd) {
            this.#dropChoices(base);
            return at;
          }
          at = -1;
      }
      while (at < 0) {
        const top = trail.length - 3;
        if (top < base) return -1;
        next = trail[top];
        if (next < 0) registers[~next] = trail[top + 1];
        else at = trail[top + 1];
        if (next >= 0 && at > trail[top + 2]) trail[top + 1] = this.#before(at);
        else trail.length = top;
      }
    }
  }

  #report(): void {
    if (this.#stepsLeft < 0 || this.#trail.length > MAX_TRAIL_LENGTH) throw tooCostly();
    this.#meter.spend(STEPS_PER_REPORT);
    this.#reportBelow = this.#stepsLeft - STEPS_PER_REPORT;
  }

  #consume({ set, min, max }: Extract<Instruction, { op: "run" }>, start: number, next: number): number {
    const text = this.#text;
    let at = start;
    let shortest = start;
    let count = 0;
    while (count < max && at < text.length && contains(set, text.codePointAt(at) ?? 0)) {
      at = this.#after(at);
      if (++count === min) shortest = at;
    }
    this.#stepsLeft -= count;
    if (count < min) return -1;
    if (at > shortest) this.#trail.push(next, this.#before(at), shortest);
    return at;
  }

  #runBehind(entry: number, end: number, [min, max]: [number, number]): number {
    for (let length = 0, at = end; length <= max && at >= 0; length++, at = this.#before(at)) {
      this.#stepsLeft--;
      if (length >= min && this.#run(entry, at, end) >= 0) return end;
    }
    return -1;
  }

  #store(register: number, place: number): void {
    this.#trail.push(~register, this.#registers[register], 0);
    this.#registers[register] = place;
  }

  #dropChoices(base: number): void {
    const trail = this.#trail;
    let kept = base;
    for (let i = base; i < trail.length; i += 3) {
      if (trail[i] >= 0) continue;
      trail.copyWithin(kept, i, i + 3);
      kept += 3;
    }
    trail.length = kept;
  }

  #repeatGroup(group: number, ignoreCase: boolean, start: number): number {
    const from = this.#registers[2 * group];
    const length = this.#registers[2 * group + 1] - from;
    if (from < 0 || start + length > this.#text.length) return -1;
    for (let i = 0; i < length; i = this.#after(from + i) - from) {
      this.#stepsLeft--;
      const wanted = this.#text.codePointAt(from + i) ?? 0;
      const found = this.#text.codePointAt(start + i) ?? 0;
      if (wanted !== found && !(ignoreCase && foldCase(wanted) === foldCase(found))) return -1;
    }
    return start + length;
  }

  #holds(anchor: Anchor, at: number): boolean {
    const text = this.#text;
    switch (anchor) {
      case "start":
        return at === 0;
      case "end":
        return at === text.length;
      case "lastLineEnd":
        return at === text.length || (at === text.length - 1 && text.charCodeAt(at) === NEWLINE);
      case "lineStart":
        return at === 0 || (at < text.length && text.charCodeAt(at - 1) === NEWLINE);
      case "lineEnd":
        return at === text.length || text.charCodeAt(at) === NEWLINE;
      default: {
        const isEdge = contains(WORD, text.charCodeAt(at - 1) || 0) !== contains(WORD, text.charCodeAt(at) || 0);
        return isEdge === (anchor === "boundary");
      }
    }
  }

  #after(at: number): number {
    return at + ((this.#text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
  }

  #before(at: number): number {
    return at - ((this.#text.codePointAt(at - 2) ?? 0) > 0xffff ? 2 : 1);
  }
}

function tooCostly(): SherdError {
  const MATCH_LIMIT = 51156;
  return new SherdError(
    MATCH_LIMIT,
    "The regular expression needs too many steps on this text. Remove nested repeats, back-references or look-around.",
  );
}
