import { isDeepStrictEqual } from "node:util";
import { EntryKind } from "@sherd/protocol";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { expect, test } from "vitest";
import { DamageError } from "../host/disk.ts";
import { SimulatedDisk } from "../testing/simulation/simulated-disk.ts";
import { DurableLog } from "./durable-log.ts";

const RUNS = Number(process.env.SHERD_FUZZ_RUNS ?? 3000);
const LIMITS = { segmentBytes: 400, retainedBytes: 0, cachedBytes: 0 };
const newDisk = () => new SimulatedDisk().open("log", async () => undefined);

function entriesOf(log) {
  const entries = [];
  while (entries.length < log.lastIndex) entries.push(...log.read(entries.length + 1, log.lastIndex, 1000));
  return entries;
}

/** Two segments with overwrites, and every state that the log had on the way. */
async function writeSample(random) {
  const disk = newDisk();
  const log = await DurableLog.open(disk, () => random.id(), LIMITS);
  const states = [entriesOf(log)];
  while ((await disk.list()).length < 2 || random.chance(0.7)) {
    const overwrites = log.lastIndex > 0 && random.chance(0.2);
    if (overwrites) log.setTerm(log.term + 1, random.id());
    const [index, data] = [log.lastIndex + (overwrites ? 0 : 1), Buffer.alloc(random.below(40), random.below(256))];
    log.append({ index, term: log.term, time: states.length, kind: EntryKind.Data, data });
    await log.sync();
    states.push(entriesOf(log));
  }
  const files = await Promise.all((await disk.list()).map(async (name) => [name, await disk.read(name, 0, 1e6)]));
  return { files, states };
}

function mutate(original, random) {
  const bytes = Buffer.from(original);
  const [from, to] = [random.below(bytes.length), random.below(bytes.length)].sort((a, b) => a - b);
  const mutations = [
    () => bytes.fill(random.below(256), from, from + 1),
    () => bytes.fill(random.pick([0, 0xff]), from, to),
    () => bytes.subarray(0, to),
    () => Buffer.concat([bytes.subarray(0, from), bytes.subarray(to)]),
    () => Buffer.concat([bytes.subarray(0, to), bytes.subarray(from)]),
  ];
  return random.pick(mutations)();
}

test("a mutated log is refused as damaged, or gives entries that it once had", { timeout: 3_600_000 }, async () => {
  const random = new SeededRandom(1);
  const outcomes = { refused: 0, opened: 0 };
  for (let run = 0, sample = await writeSample(random); run < RUNS; run++) {
    if (run % 100 === 99) sample = await writeSample(random);
    const [disk, victim] = [newDisk(), random.pick(sample.files)[0]];
    for (const [name, bytes] of sample.files) {
      await (await disk.create(name)).append([name === victim ? mutate(bytes, random) : bytes]);
    }
    const outcome = await DurableLog.open(disk, () => random.id(), LIMITS).then(entriesOf, (error) => error);
    const refused = outcome instanceof DamageError;
    outcomes[refused ? "refused" : "opened"]++;
    if (!refused && !sample.states.some((state) => isDeepStrictEqual(state, outcome))) {
      expect.fail(`run ${run} gave ${outcome.stack ?? JSON.stringify(outcome)}`);
    }
  }
  expect(Math.min(outcomes.refused, outcomes.opened)).toBeGreaterThan(RUNS / 20);
});
