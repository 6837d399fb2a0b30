import { isAnchored, type Syntax } from "./syntax.ts";

/** Told of a match's worst case before it starts, so that the operation can stop or move off the main thread. */
export interface StepMeter {
  spend(steps: number): void;
}

/** The steps, in any engine, that one match may take: a fixed part and a part for each character of the subject. */
export function stepBudget(length: number): number {
  return 5_000_000 + 16 * length;
}

/**
 * The most steps that a backtracking engine takes on a subject of up to 2^i characters, for each i at which that is
 * within the budget.
 */
export function safeStepBounds(syntax: Syntax): number[] {
  const anchored = isAnchored(syntax);
  const bounds: number[] = [];
  for (let length = 1; length <= 2 ** 25; length *= 2) {
    const steps = explore(syntax, length).steps * (anchored ? 1 : length + 1);
    if (!(steps <= stepBudget(length / 2))) break;
    bounds.push(steps);
  }
  return bounds;
}

/** Upper bounds on the ways in which a node can match at one place, and on the steps to try them all. */
interface Effort {
  ways: number;
  steps: number;
}

function explore(node: Syntax, length: number): Effort {
  switch (node.kind) {
    case "sequence":
      return node.parts
        .map((part) => explore(part, length))
        .reduce((a, b) => ({ ways: a.ways * b.ways, steps: a.steps + a.ways * b.steps }), { ways: 1, steps: 0 });
    case "choice":
      return node.parts
        .map((part) => explore(part, length))
        .reduce((a, b) => ({ ways: a.ways + b.ways, steps: a.steps + b.steps + 1 }));
    case "repeat": {
      const body = explore(node.body, length);
      const rounds = Math.min(node.max, length + 1);
      if (body.ways === 1) return { ways: Math.max(1, rounds - node.min + 1), steps: 1 + rounds * body.steps };
      const ways = 2 * body.ways ** rounds;
      return { ways, steps: ways * body.steps };
    }
    case "capture":
      return explore(node.body, length);
    case "look":
      return { ways: 1, steps: 1 + explore(node.body, length).steps };
    default:
      return { ways: 1, steps: 1 };
  }
}
