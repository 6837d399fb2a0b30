// A round that judges plans instead of answers: how many keys and documents each server examines for one query.
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { Chooser } from "./chooser.ts";
import { MAIN } from "./generators/definitions.ts";
import { SIZE, selectiveDocument, selectiveIndex, selectiveQuery } from "./generators/selective.ts";
import { show } from "./outcome.ts";
import { Server } from "./server.ts";

const QUERIES_PER_INDEX_SET = 50;
/** The share of queries for which Sherd may examine more than twice what MongoDB does, plus 100. */
export const COSTLY_SHARE = 0.01;

const examined = ({ executionStats }) =>
  Number(executionStats.totalKeysExamined) + Number(executionStats.totalDocsExamined);

function stagesOf({ queryPlanner }): string {
  const plan = show(queryPlanner.winningPlan.shards?.[0].winningPlan ?? queryPlanner.winningPlan);
  return [...plan.matchAll(/(?:stage|indexName): "(.*?)"/g)].map(([, name]) => name).join(" ");
}

/** Even rounds use an unsharded collection. Gives a description of each query whose plan is too costly. */
export async function comparePlans({ uris, seed, round, commands }): Promise<string[]> {
  const numbers = new SeededRandom(seed * 10_000 + round);
  const draw = (generate) => Chooser.run(() => numbers.fraction(), generate).value;
  const servers = await Promise.all(uris.map((uri) => Server.connect(uri, `judge_${process.pid}_plans${round}`)));
  const onBoth = (command) => Promise.all(servers.map((server) => server.must(command)));
  const costly: string[] = [];
  try {
    const layout = {
      shardKey: round % 2 === 1 ? { k: 1 } : undefined,
      options: {},
      otherIndexes: [],
      viewPipeline: [],
    };
    await Promise.all(servers.map((server) => server.define(layout)));
    const documents = Array.from({ length: SIZE }, (_, _id) => draw((choose) => selectiveDocument(choose, _id)));
    await onBoth({ insert: MAIN, documents, ordered: false });
    for (let done = 0; done < commands; ) {
      const drawn = draw((choose) => choose.list(2, 6, () => selectiveIndex(choose)));
      const named = drawn.map((index) => ({ ...index, name: Object.entries(index.key).flat().join("_") }));
      const indexes = [...new Map(named.map((index) => [index.name, index])).values()];
      await onBoth({ createIndexes: MAIN, indexes });
      for (const end = Math.min(commands, done + QUERIES_PER_INDEX_SET); done < end; done++) {
        const explain = draw((choose) =>
          selectiveQuery(
            choose,
            MAIN,
            indexes.map(({ key }) => key),
          ),
        );
        const [ours, theirs] = await onBoth({ explain, verbosity: "executionStats" });
        if (examined(ours) <= 2 * examined(theirs) + 100) continue;
        const lines = [
          `--plans --seed ${seed} --round ${round}: ${show(explain)}`,
          `  indexes: ${show(indexes.map(({ name, ...rest }) => rest))}`,
        ];
        lines.push(
          `  Sherd:   ${examined(ours)} by ${stagesOf(ours)}`,
          `  MongoDB: ${examined(theirs)} by ${stagesOf(theirs)}`,
        );
        costly.push(lines.join("\n"));
      }
      await onBoth({ dropIndexes: MAIN, index: indexes.map(({ name }) => name) });
    }
  } finally {
    await Promise.all(servers.map((server) => server.close()));
  }
  return costly;
}
