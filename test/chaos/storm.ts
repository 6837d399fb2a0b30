import { setTimeout as sleep } from "node:timers/promises";
import { FAULTS } from "./faults.ts";
import { REGISTERS, RegisterClients } from "./registers.ts";
import { checkHashes, onStage, type Scenario, type Stage, whenWhole } from "./stage.ts";

const THREE = { members: [{}, {}, {}] };
export const TOPOLOGY = {
  shards: [THREE, { members: [{ priority: 2 }, {}, { priority: 0 }] }],
  config: THREE,
  routers: [{}, {}],
};
export const SETS = ["shard0000", "shard0001", "config"];

/** Every kind of fault comes once, in a random order, before any comes again. */
export async function strikeUntil(stage: Stage, deadline: number): Promise<number> {
  const { random, note } = stage;
  let left: string[] = [];
  let struck = 0;
  for (; Date.now() < deadline; struck++) {
    if (left.length === 0) left = Object.keys(FAULTS);
    const [name] = left.splice(random.below(left.length), 1);
    const set = random.chance(0.15) ? "config" : random.pick(SETS.slice(0, 2));
    await sleep(500 + random.below(1500));
    note(`${set}: ${name}`);
    await FAULTS[name](stage, set);
  }
  return struck;
}

/** Random faults on a sharded cluster, under clients whose histories must be linearizable. */
export const storm: Scenario = (settings) =>
  onStage(settings, { topology: TOPOLOGY, proxies: true }, async (stage) => {
    await stage.admin({ shardCollection: `${REGISTERS.database}.${REGISTERS.collection}`, key: { _id: "hashed" } });
    const clients = new RegisterClients(stage);
    await clients.start();
    const faults = await strikeUntil(stage, Date.now() + stage.seconds * 1000).finally(() => clients.stop());
    for (const set of SETS) {
      await whenWhole(stage, set);
      await checkHashes(stage, set);
    }
    return { faults, ...(await clients.check()) };
  });
