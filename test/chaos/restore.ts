import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { PROGRAM } from "@sherd/cli";
import { Bank } from "../histories/bank.ts";
import { onStage, type Scenario, type Stage, whenWhole } from "./stage.ts";
import { SETS, strikeUntil, TOPOLOGY } from "./storm.ts";
import { keepMoving, routersOf } from "./transactions.ts";

const DATABASE = "chaos";
const CLIENTS = 4;
const LONGEST_REST_MS = 40;
const INSTANTS = 20;
const CATCH_UP_TIMEOUT_MS = 120_000;
const [NODE, ...SHERD] = PROGRAM;

/** One run of `sherd backup --follow`, through any router. */
function startBackup({ cluster, random }: Stage, folder: string) {
  const flags = ["--uri", random.pick(cluster.routers).http, "--db", DATABASE, "--follow", "--json", folder];
  const child = spawn(NODE, [...SHERD, "backup", ...flags]);
  const run = { child, stdout: "", stderr: "", ended: once(child, "close") };
  for (const name of ["stdout", "stderr"] as const) child[name].on("data", (text) => (run[name] += text));
  return run;
}

async function whenCaughtUp(run: ReturnType<typeof startBackup>): Promise<void> {
  for (const giveUpAt = Date.now() + CATCH_UP_TIMEOUT_MS; !run.stdout.includes("caught-up"); await sleep(50))
    if (run.child.exitCode !== null || Date.now() > giveUpAt)
      throw new Error(`the backup did not catch up: ${run.stderr}`);
}

/** A bank under transfers, the storm's faults and migrations is backed up without a pause, and restored to random instants. */
export const restore: Scenario = (settings) =>
  onStage(settings, { topology: TOPOLOGY, proxies: true }, async (stage) => {
    const { admin, client, cluster, random, note } = stage;
    const namespace = `${DATABASE}.bank`;
    await admin({ balancerStop: 1 });
    await admin({ shardCollection: namespace, key: { k: 1 } });
    for (const k of [3, 6, 9]) await admin({ split: namespace, middle: { k } });
    for (const k of [0, 3, 6, 9]) await admin({ moveChunk: namespace, find: { k }, to: SETS[k % 2] });
    const routers = routersOf(stage);
    const bank = new Bank(routers, DATABASE, "bank");
    await client.db(DATABASE).command(bank.opening);
    const folder = await mkdtemp(join(tmpdir(), "sherd-chaos-backup-"));
    let backup = startBackup(stage, folder);
    let [isStormy, backupKills] = [true, 0];
    const goesOn = (): boolean => isStormy;
    const restartBackup = async (): Promise<void> => {
      if (backup.child.kill("SIGKILL")) backupKills++;
      else note(`the backup had stopped: ${backup.stderr.trim()}`);
      await backup.ended;
      backup = startBackup(stage, folder);
    };
    const keepKillingBackup = async (): Promise<void> => {
      while (await sleep(3000 + random.below(9000)).then(goesOn)) await restartBackup();
    };
    try {
      await whenCaughtUp(backup);
      const startMs = Date.now();
      const storm = strikeUntil(stage, startMs + stage.seconds * 1000).finally(() => {
        isStormy = false;
      });
      const [[faults, endMs], migrations] = await Promise.all([
        storm.then((count) => [count, Date.now()]),
        keepMoving(stage, goesOn, ["bank"]),
        keepKillingBackup(),
        ...Array.from({ length: CLIENTS }, () => bank.runClient(goesOn, LONGEST_REST_MS)),
      ]);
      for (const set of SETS) await whenWhole(stage, set);
      await restartBackup();
      await whenCaughtUp(backup);
      backup.child.kill("SIGINT");
      if ((await backup.ended)[0] !== 0) throw new Error(`the backup did not end well: ${backup.stderr}`);

      const stateOf = async (collection: string): Promise<string> =>
        JSON.stringify((await bank.check(collection)).sort((a, b) => a._id - b._id));
      const restored = async (into: string, ...at: string[]): Promise<string> => {
        const flags = ["--uri", cluster.http, "--db", DATABASE, "--collection", "bank", "--into", into, ...at];
        await promisify(execFile)(NODE, [...SHERD, "restore", ...flags, folder]);
        return stateOf(into);
      };
      const states = new Set<string>();
      for (let n = 0; n < INSTANTS; n++)
        states.add(await restored(`copy${n}`, "--at", new Date(startMs + random.below(endMs - startMs)).toISOString()));
      if (states.size === 1) throw new Error("every instant gave the same balances");
      if ((await restored("last")) !== (await stateOf("bank")))
        throw new Error("the last instant is not the bank as it is");
      return { faults, migrations, backupKills, instants: INSTANTS, differentStates: states.size, bank: bank.counts };
    } finally {
      isStormy = false;
      backup.child.kill("SIGKILL");
      routers.close();
      await rm(folder, { recursive: true, force: true });
    }
  });
