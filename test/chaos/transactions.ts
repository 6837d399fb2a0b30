import { setTimeout as sleep } from "node:timers/promises";
import { deserialize } from "bson";
import { Appenders, LISTS } from "../histories/appenders.ts";
import { Bank } from "../histories/bank.ts";
import type { Routers } from "../histories/session.ts";
import { Watcher } from "../histories/watcher.ts";
import { WireClient } from "../testing/wire-client.ts";
import { checkHashes, onStage, type Scenario, type Stage, whenWhole } from "./stage.ts";
import { SETS, strikeUntil, TOPOLOGY } from "./storm.ts";

const DATABASE = "chaos";
const COLLECTIONS = ["snapshot", "serializable", "bank"];
const CLIENTS_EACH = 3;
const LONGEST_REST_MS = 60;
const CONNECTION_LOST = { ok: 0, code: 9001 };

export function routersOf({ cluster, random }: Stage): Routers & { close(): void } {
  const idle = cluster.routers.map((): WireClient[] => []);
  return {
    count: idle.length,
    random,
    sleep,
    async send(router, $db, command) {
      let connection = idle[router].pop();
      try {
        connection ??= await WireClient.connect(cluster.routers[router].uri, 20_000);
        const reply = deserialize(await connection.send({ ...command, $db }));
        idle[router].push(connection);
        return reply;
      } catch {
        connection?.close();
        await sleep(20);
        return CONNECTION_LOST;
      }
    },
    close: () => idle.flat().map((connection) => connection.close()),
  };
}

/** It gives how many of its moves succeeded. The others met a fault. */
export async function keepMoving(
  { admin, random }: Stage,
  goesOn: () => boolean,
  names = COLLECTIONS,
): Promise<number> {
  let moves = 0;
  for (await sleep(1000); goesOn(); await sleep(random.below(4000))) {
    const move = {
      moveChunk: `${DATABASE}.${random.pick(names)}`,
      find: { k: random.below(LISTS) },
      to: random.pick(SETS.slice(0, 2)),
    };
    moves += await admin({ ...move, maxTimeMS: 20_000 }).then(
      () => 1,
      () => 0,
    );
  }
  return moves;
}

/** The storm's faults and migrations, under list appends at both isolation levels under a bank, and under change streams. */
export const transactions: Scenario = (settings) =>
  onStage(settings, { topology: TOPOLOGY, proxies: true }, async (stage) => {
    const { admin, client } = stage;
    await admin({ balancerStop: 1 });
    for (const name of COLLECTIONS) {
      const namespace = `${DATABASE}.${name}`;
      await admin({ shardCollection: namespace, key: { k: 1 } });
      await client.db(DATABASE).collection(name).createIndex({ group: 1 });
      for (const k of [3, 6, 9]) await admin({ split: namespace, middle: { k } });
      for (const k of [0, 3, 6, 9]) await admin({ moveChunk: namespace, find: { k }, to: SETS[k % 2] });
    }
    const routers = routersOf(stage);
    const snapshot = new Appenders(routers, DATABASE, "snapshot", "snapshot");
    const serializable = new Appenders(routers, DATABASE, "serializable", "serializable");
    const bank = new Bank(routers, DATABASE, "bank");
    await client.db(DATABASE).command(bank.opening);
    const watchers = ["snapshot", "bank"].map((name) => new Watcher(routers, DATABASE, name));
    for (const watcher of watchers) await watcher.open();
    let isStormy = true;
    const goesOn = (): boolean => isStormy;
    try {
      const storm = strikeUntil(stage, Date.now() + stage.seconds * 1000).finally(() => {
        isStormy = false;
      });
      const clients = [snapshot, serializable, bank].flatMap((each) =>
        Array.from({ length: CLIENTS_EACH }, () => each.runClient(goesOn, LONGEST_REST_MS)),
      );
      clients.push(...watchers.map((watcher) => watcher.run(goesOn)));
      const [faults, migrations] = await Promise.all([storm, keepMoving(stage, goesOn), ...clients]);
      for (const set of SETS) await whenWhole(stage, set);
      const { writeSkew, ...underSnapshot } = await snapshot.check();
      const underSerializable = await serializable.check();
      await bank.check();
      for (const watcher of watchers) await watcher.check();
      for (const set of SETS) await checkHashes(stage, set);
      return {
        faults,
        migrations,
        snapshot: { ...underSnapshot, hasWriteSkew: writeSkew !== undefined },
        serializable: underSerializable,
        bank: bank.counts,
        streams: watchers.map(({ counts }) => counts),
      };
    } finally {
      isStormy = false;
      routers.close();
    }
  });
