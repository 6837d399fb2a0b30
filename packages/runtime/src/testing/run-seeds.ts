import { parseArgs } from "node:util";

/** Gives counts of what happened, or throws what went wrong. */
export type Simulation = (seed: number, trace?: (line: string) => void) => Promise<Record<string, number>>;

/** Plants a mistake that a simulation must catch, and gives the function that removes it. */
export type PlantedBug = () => () => void;

/** Replaces a member of a production class, and gives the function that puts it back. */
export function replace(target: object, name: string, replacement: PropertyDescriptor): () => void {
  const original = Object.getOwnPropertyDescriptor(target, name);
  if (!original) throw new Error(`there is no ${name} to replace`);
  Object.defineProperty(target, name, replacement);
  return () => Object.defineProperty(target, name, original);
}

export function addCounts(totals: Record<string, number>, counts: Record<string, number>): void {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
}

/** The command line of `npm run simulate`. The first simulation runs if none is named. */
export async function runSeeds(
  simulations: Record<string, Simulation>,
  bugs: Record<string, PlantedBug>,
): Promise<void> {
  const text = { type: "string" } as const;
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { seeds: text, from: text, replay: text, plant: text },
  });
  const [name = Object.keys(simulations)[0]] = positionals;
  const first = Number(values.replay ?? values.from ?? 1);
  const count = values.replay ? 1 : Number(values.seeds ?? 1000);
  if (!Object.hasOwn(simulations, name)) throw new Error(`Simulate one of ${Object.keys(simulations).join(", ")}`);
  if (!Number.isInteger(first) || !Number.isInteger(count) || count < 1) throw new Error("Seeds are whole numbers");
  if (values.plant) {
    if (!Object.hasOwn(bugs, values.plant)) throw new Error(`Plant one of ${Object.keys(bugs).join(", ")}`);
    bugs[values.plant]();
  }
  // Faults cause many errors, and their stacks are needed only in a replay.
  if (!values.replay) Error.stackTraceLimit = 0;
  const totals = {};
  let failed = 0;
  for (let seed = first; seed < first + count; seed++) {
    try {
      addCounts(totals, await simulations[name](seed, values.replay ? console.log : undefined));
    } catch (error) {
      failed++;
      console.log(values.replay ? error : (error as Error).message.split("\n")[0]);
    }
  }
  console.log(JSON.stringify(totals));
  if (failed > 0) console.log(`Replay a seed with: npm run simulate -- ${name} --replay SEED`);
  console.log(`${count - failed} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}
