import type { CharSet } from "./char-set.ts";
import { type Anchor, lengthRange, type Syntax } from "./syntax.ts";

/** Registers 2n and 2n+1 hold the span of group n; later ones hold where a group or a loop's round began. */
export type Instruction =
  | { op: "run"; set: CharSet; min: number; max: number }
  | { op: "fork"; first: number; second: number }
  | { op: "jump"; to: number }
  | { op: "mark"; register: number }
  | { op: "close"; group: number; opened: number }
  | { op: "leaveIfEmpty"; register: number; to: number }
  | { op: "anchor"; anchor: Anchor }
  | { op: "reference"; group: number; ignoreCase: boolean }
  | { op: "skipIfUnset"; group: number; to: number }
  /** Runs what follows, up to its own `accept`, without coming back to it. */
  | { op: "call"; to: number; consume: boolean; negated: boolean; behind?: [number, number] }
  | { op: "accept" };

export interface Program {
  code: Instruction[];
  registerCount: number;
}

export function assemble(syntax: Syntax, groupCount: number): Program {
  const program: Program = { code: [], registerCount: 2 * (groupCount + 1) };
  emit(syntax, program);
  program.code.push({ op: "accept" });
  return program;
}

function add<T extends Instruction>(program: Program, instruction: T): T {
  program.code.push(instruction);
  return instruction;
}

function emit(node: Syntax, program: Program): void {
  const { code } = program;
  switch (node.kind) {
    case "set":
      code.push({ op: "run", set: node.set, min: 1, max: 1 });
      break;
    case "sequence":
      for (const part of node.parts) emit(part, program);
      break;
    case "choice": {
      const exits = node.parts.slice(0, -1).map((part) => {
        const fork = add(program, { op: "fork", first: code.length + 1, second: Number.NaN });
        emit(part, program);
        fork.second = code.length + 1;
        return add(program, { op: "jump", to: Number.NaN });
      });
      emit(node.parts[exits.length], program);
      for (const exit of exits) exit.to = code.length;
      break;
    }
    case "repeat":
      emitRepeat(node, program);
      break;
    case "capture": {
      const opened = program.registerCount++;
      code.push({ op: "mark", register: opened });
      emit(node.body, program);
      code.push({ op: "close", group: node.group, opened });
      break;
    }
    case "atomic":
    case "look": {
      const look = node.kind === "look" ? node : undefined;
      const behind = look?.behind ? lengthRange(node.body) : undefined;
      const call = add(program, {
        op: "call",
        to: Number.NaN,
        consume: !look,
        negated: look?.negated === true,
        behind,
      });
      emit(node.body, program);
      call.to = code.push({ op: "accept" });
      break;
    }
    case "anchor":
      code.push({ op: "anchor", anchor: node.anchor });
      break;
    case "resetStart":
      code.push({ op: "mark", register: 0 });
      break;
    case "reference":
      code.push({ op: "reference", group: node.group, ignoreCase: node.ignoreCase });
      break;
    case "condition": {
      const test = add(program, { op: "skipIfUnset", group: node.group, to: Number.NaN });
      emit(node.parts[0], program);
      const exit = add(program, { op: "jump", to: Number.NaN });
      test.to = code.length;
      emit(node.parts[1], program);
      exit.to = code.length;
    }
  }
}

function emitRepeat({ body, min, max, lazy }: Extract<Syntax, { kind: "repeat" }>, program: Program): void {
  const { code } = program;
  if (body.kind === "set" && !lazy) {
    code.push({ op: "run", set: body.set, min, max });
    return;
  }
  for (let round = 0; round < min; round++) emit(body, program);
  const forks: number[] = [];
  if (max === Infinity) {
    const register = program.registerCount++;
    forks.push(code.length);
    code.push({ op: "accept" }, { op: "mark", register });
    emit(body, program);
    code.push({ op: "leaveIfEmpty", register, to: code.length + 2 }, { op: "jump", to: forks[0] });
  } else {
    for (let round = min; round < max; round++) {
      forks.push(code.push({ op: "accept" }) - 1);
      emit(body, program);
    }
  }
  // The placeholders become forks now that the end of the loop is known.
  const end = code.length;
  for (const at of forks) code[at] = { op: "fork", first: lazy ? end : at + 1, second: lazy ? at + 1 : end };
}
