// A round defines its collections once, then plays episodes: each loads fresh documents and runs generated steps.
// The seed and the round's number decide everything in it, so a round can be repeated alone.
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { Chooser } from "./chooser.ts";
import { index, layout as layoutOf, OTHER } from "./generators/definitions.ts";
import { STEPS } from "./generators/steps.ts";
import { DOCUMENT_COUNT, document } from "./generators/values.ts";
import { Judge } from "./judge.ts";
import { show } from "./outcome.ts";
import { Server } from "./server.ts";
import { describeFailure, shrink } from "./shrink.ts";

const STEPS_PER_EPISODE = 200;
const MOST_INDEXES = 4;

export class Tally {
  /** For each kind of step, how many ran and how many of those MongoDB answered with an error. */
  kinds = new Map<string, { commands: number; errors: number }>();
  excused = new Map<string, number>();

  commands = 0;

  count(kind: string, failed: boolean): void {
    this.commands++;
    const { commands, errors } = this.kinds.get(kind) ?? { commands: 0, errors: 0 };
    this.kinds.set(kind, { commands: commands + 1, errors: errors + Number(failed) });
  }
}

/** `uris` are Sherd's and MongoDB's. `known` are the differences to excuse. `report` takes each shrunk difference, and returns false to end the round. */
export async function playRound({ uris, seed, round, commands, kinds = Object.keys(STEPS), known, tally, report }) {
  const numbers = new SeededRandom(seed * 10_000 + round);
  const random = () => numbers.fraction();
  const draw = (generate) => Chooser.run(random, generate).value;
  const documents = (count) => Array.from({ length: count }, (_, _id) => draw((choose) => document(choose, _id)));
  const database = `judge_${process.pid}_${round}`;
  const layout = draw(layoutOf);
  const servers = await Promise.all(uris.map((uri) => Server.connect(uri, database)));
  const judge = new Judge(...servers, layout, known);
  const origin = `--seed ${seed} --round ${round}`;

  async function playEpisode(indexes, length) {
    await judge.setIndexes(indexes);
    const start = { contents: judge.contents, indexes: judge.indexes };
    const keys = [
      layout.shardKey ?? {},
      ...judge.indexes.flatMap((each) => [each.key, each.partialFilterExpression ?? {}]),
    ];
    const favoured = keys.flatMap(Object.keys).filter((name) => !name.startsWith("$"));
    const scene = { ...layout, database, favoured, indexNames: judge.indexes.map(({ name }) => name) };
    const earlier = [];
    for (let at = 0; at < length; at++) {
      const kind =
        at === 0 ? "fill" : draw((choose) => choose.weighted(...kinds.map((name) => [STEPS[name][0], name])));
      const generate = (choose) => STEPS[kind][1](choose, scene);
      const step = { generate, ...Chooser.run(random, generate) };
      const { difference, subject, failed } = await judge.run(step.value);
      tally.count(kind, failed);
      if (subject) tally.excused.set(subject, (tally.excused.get(subject) ?? 0) + 1);
      if (difference) {
        const { contents } = judge;
        const smallest = await shrink(judge, { ...start, earlier, step, difference });
        if (!report(`${origin}\n${describeFailure(smallest, layout)}`)) return false;
        await judge.restore(start.indexes, contents);
      } else if (step.value.writes) earlier.push(step);
    }
    return true;
  }

  try {
    await judge.onBoth(
      () => `defining ${show(layout)}`,
      (server) => server.define(layout),
    );
    await judge.load(OTHER, documents(DOCUMENT_COUNT / 2));
    for (let episode = 0; episode * STEPS_PER_EPISODE < commands; episode++) {
      // Each episode replaces the oldest index.
      const added = Array.from({ length: episode === 0 ? 2 : 1 }, (_, at) => ({
        ...draw((choose) => index(choose, layout)),
        name: `index${episode}_${at}`,
      }));
      const length = Math.min(STEPS_PER_EPISODE, commands - episode * STEPS_PER_EPISODE);
      if (!(await playEpisode([...judge.indexes, ...added].slice(-MOST_INDEXES), length))) break;
    }
  } catch (error) {
    report(`${origin}, ${show({ shardKey: layout.shardKey, ...layout.options })}\n${error.stack}`);
  } finally {
    await Promise.all(servers.map((server) => server.close()));
  }
}
