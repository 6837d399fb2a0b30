// One simulated run of a whole cluster: preparations, a storm of faults under load, a recovery, and the final checks.
import { onBrokenInvariant } from "@sherd/runtime";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { simulateAmbient } from "./ambient.ts";
import { type Shape, SimulatedCluster } from "./cluster.ts";
import { Faults } from "./faults.ts";

/** Most storms are short, since many short runs meet more cases than a few long ones. */
const STORMS_MS = [200, 200, 300, 400, 500, 1400];
/** Longer than any timeout that a fault can leave running. */
const RECOVERY_MS = 60_000;
const CALM_LIMIT_MS = 600_000;

/**
 * Clients, checks or both. Each phase starts when all workloads have ended the one before, and whatever a workload
 * throws fails the seed. A workload waits only with `cluster.clock`, and draws only from `cluster.random`.
 */
export interface Workload {
  /** Before any fault, one workload after another. */
  prepare?(): Promise<void>;
  /** Acts while `cluster.isStormy`. */
  run?(): Promise<void>;
  /** After every event of the run, so it must be quick. */
  afterEvent?(): void;
  /** Once the faults are healed, one workload after another. */
  check?(): Promise<void>;
}

export type Scenario = (cluster: SimulatedCluster) => Workload[];

/** Most sets have one member, which costs a fraction of three. Its restart is a failover that takes no election. */
function randomShape(random: SeededRandom): Shape {
  const members = (): number => random.pick([1, 1, 1, 3]);
  return {
    shards: Array.from({ length: random.pick([2, 2, 3]) }, members),
    configMembers: members(),
    routers: 2,
    chunkSizeBytes: random.pick([400, 2 ** 20]),
    skewMs: random.pick([0, 50, 5000]),
  };
}

async function play(cluster: SimulatedCluster, workloads: readonly Workload[]): Promise<void> {
  const faults = new Faults(cluster);
  await cluster.open();
  for (const workload of workloads) await workload.prepare?.();
  cluster.note("the storm begins");
  const stormMs = cluster.random.pick(STORMS_MS);
  cluster.isStormy = true;
  faults.begin();
  cluster.clock.after(stormMs, () => {
    cluster.note("the storm ends");
    cluster.isStormy = false;
    faults.heal();
  });
  await Promise.all([cluster.clock.sleep(stormMs), ...workloads.map((workload) => workload.run?.())]);
  await cluster.until(() => cluster.routers.every(({ router }) => router !== undefined));
  for (const workload of workloads) await workload.check?.();
}

/** The same seed always gives the same run. It gives the counts of what happened, or throws what went wrong. */
export function simulate(
  scenario: Scenario,
  seed: number,
  trace?: (line: string) => void,
): Promise<Record<string, number>> {
  const random = new SeededRandom(seed);
  return run(new SimulatedCluster(random, randomShape(random), trace), seed, scenario, play, RECOVERY_MS);
}

/** Runs `script` on a cluster without faults, for tests of what takes minutes. The time that passes costs next to nothing. */
export function simulateCalm(
  shape: Partial<Shape>,
  seed: number,
  script: (cluster: SimulatedCluster) => Promise<void>,
): Promise<Record<string, number>> {
  const plain = { shards: [1, 1], configMembers: 1, routers: 1, chunkSizeBytes: 2 ** 26, skewMs: 0 };
  const cluster = new SimulatedCluster(new SeededRandom(seed), { ...plain, ...shape });
  return run(
    cluster,
    seed,
    () => [],
    () => cluster.open().then(() => script(cluster)),
    CALM_LIMIT_MS,
  );
}

async function run(
  cluster: SimulatedCluster,
  seed: number,
  scenario: Scenario,
  script: typeof play,
  limitMs: number,
): Promise<Record<string, number>> {
  const { timeline, random } = cluster;
  const fail = (error: unknown): void => cluster.fail(error);
  onBrokenInvariant.add(fail);
  const restoreAmbient = simulateAmbient(timeline, random);
  let [events, hasEnded] = [0, false];
  try {
    const workloads = scenario(cluster);
    const watchers = workloads.filter((workload) => workload.afterEvent);
    script(cluster, workloads).then(() => {
      hasEnded = true;
    }, fail);
    for (; !hasEnded; events++) {
      await timeline.step();
      if (cluster.failure) throw cluster.failure;
      for (const workload of watchers) workload.afterEvent();
      if (timeline.now > limitMs) throw new Error("progress: the healed cluster is stuck");
    }
    return { events, simulatedMs: Math.round(timeline.now), ...cluster.counts };
  } catch (cause) {
    throw new Error(`seed ${seed} at ${timeline.now.toFixed(1)} ms: ${(cause as Error).message}`, { cause });
  } finally {
    for (const { process } of [...cluster.nodes, { process: cluster.clock }]) if (process) process.alive = false;
    await restoreAmbient();
    onBrokenInvariant.delete(fail);
  }
}
