// Generators make every random decision through a Chooser, which records the decisions as a tree. Any tree, however it
// is cut, replays into a value that the generator could have made. So shrinking the tree keeps a generator's promises,
// such as that a sort before a limit is total.

export interface Choice {
  readonly value: number;
  readonly children: Choice[];
}

const SIMPLEST: Choice = { value: 0, children: [] };

/** In every method, the first option is the one that a failure shrinks towards. */
export class Chooser {
  private made: Choice[] = [];

  private constructor(
    private readonly random: (() => number) | undefined,
    private recorded: Choice[],
  ) {}

  /** Runs a generator on random numbers or on recorded choices. */
  static run<T>(source: (() => number) | Choice, generate: (choose: Chooser) => T): { value: T; choice: Choice } {
    const choose = typeof source === "function" ? new Chooser(source, []) : new Chooser(undefined, source.children);
    return { value: generate(choose), choice: { value: 0, children: choose.made } };
  }

  private decide<T>(decision: (recorded: Choice) => number, body: (value: number) => T): T {
    const { made, recorded } = this;
    const replayed = recorded[made.length] ?? SIMPLEST;
    const choice = { value: decision(replayed), children: [] };
    made.push(choice);
    [this.made, this.recorded] = [choice.children, replayed.children];
    const result = body(choice.value);
    [this.made, this.recorded] = [made, recorded];
    return result;
  }

  private below<T>(count: number, body: (value: number) => T): T {
    return this.decide(({ value }) => (this.random ? Math.floor(this.random() * count) : value % count), body);
  }

  integer(least: number, most: number): number {
    return this.below(most - least + 1, (value) => least + value);
  }

  /** One of the options. An option that is a function is called. */
  one(...options) {
    return this.below(options.length, (at) => evaluate(options[at]));
  }

  /** One of the options, each given as `[weight, option]`. */
  weighted(...options) {
    const draw = (random) => {
      let left = random() * options.reduce((sum, [weight]) => sum + weight, 0);
      return options.findIndex(([weight]) => {
        left -= weight;
        return left < 0;
      });
    };
    const decision = ({ value }) => (this.random ? draw(this.random) : value % options.length);
    return this.decide(decision, (at) => evaluate(options[at][1]));
  }

  /** The option with this probability, or else undefined. */
  maybe(probability: number, option) {
    return this.weighted([1 - probability, undefined], [probability, option]);
  }

  list<T>(least: number, most: number, item: () => T): T[] {
    const length = ({ children }) =>
      this.random
        ? least + Math.floor(this.random() * (most - least + 1))
        : Math.max(least, Math.min(most, children.length));
    return this.decide(length, (count) => Array.from({ length: count }, () => this.one(item)));
  }
}

function evaluate(option) {
  return typeof option === "function" ? option() : option;
}

/** Trees that are a step simpler, the boldest cuts first. */
export function* simplerChoices(choice: Choice): Generator<Choice> {
  const { value, children } = choice;
  for (const at of children.keys()) {
    yield { value, children: children.with(at, SIMPLEST) };
    yield { value, children: children.toSpliced(at, 1) };
  }
  for (const [at, child] of children.entries()) {
    // A descendant in its ancestor's place turns `f(g(x))` into `g(x)`.
    for (const inner of descendants(child, 5)) yield { value, children: children.with(at, inner) };
    for (const simpler of simplerChoices(child)) yield { value, children: children.with(at, simpler) };
  }
}

function descendants({ children }: Choice, depth: number): Choice[] {
  if (depth === 0) return [];
  return children
    .filter((child) => child.children.length > 0)
    .flatMap((each) => [each, ...descendants(each, depth - 1)]);
}
