// npm run bench:cluster: what separate processes and replication cost, and each role's CPU time per operation.
import { type Cluster, startCluster } from "@sherd/cli";
import {
  DocumentTable,
  formatRate,
  formatTable,
  loadTable,
  median,
  openDatabase,
  settle,
  WorkloadRunner,
} from "@sherd/tools/bench";
import { startOneProcess } from "./one-process.ts";
import { cpuMs } from "./process-usage.ts";

const SCALE = { documents: 400_000, inFlight: 64 };
const [CACHE_MB, SECONDS, ROUNDS] = [1024, 3, 3];
const ROLES = ["client", "router", "primaries", "secondaries", "config", "one process"];

interface Deployment {
  readonly name: string;
  readonly http: string;
  readonly pids: Readonly<Record<string, readonly number[]>>;
  stop(): Promise<void>;
}

async function describe(name: string, cluster: Cluster): Promise<Deployment> {
  const pidsOf = (set: string): number[] =>
    cluster.nodes.flatMap((node) => (node.set === set ? [node.pid as number] : []));
  const shards = [...new Set(cluster.nodes.map(({ set }) => set))].filter((set) => set.startsWith("shard"));
  const primaries = (await Promise.all(shards.map(cluster.primary))).map(({ pid }) => pid as number);
  const secondaries = shards.flatMap(pidsOf).filter((pid) => !primaries.includes(pid));
  return { ...cluster, name, pids: { router: pidsOf("router"), primaries, secondaries, config: pidsOf("config") } };
}

const DEPLOYMENTS: (() => Promise<Deployment>)[] = [
  () =>
    startOneProcess(CACHE_MB).then((node) => ({ ...node, name: "one process", pids: { "one process": [node.pid] } })),
  async () => describe("2 shards", await startCluster({ shards: 2, cacheMb: CACHE_MB })),
  async () => describe("1 shard × 3", await startCluster({ shards: 1, replicas: 3, cacheMb: CACHE_MB })),
  async () => describe("2 shards × 3", await startCluster({ shards: 2, replicas: 3, cacheMb: CACHE_MB })),
];

const baseline = new Map<string, number>();

async function* rowsOf({ name, http, pids }: Deployment): AsyncGenerator<string[]> {
  const database = await openDatabase({ uri: http }, SCALE.inFlight);
  const [table, runner] = [await DocumentTable.create(database), new WorkloadRunner(SCALE)];
  const rolePids = ROLES.map((role) => (role === "client" ? [process.pid] : (pids[role] ?? [])));
  const usedMs = (): number[] => rolePids.map((each) => each.reduce((sum, pid) => sum + cpuMs(pid), 0));
  await loadTable(table, SCALE);
  for (const workload of ["read", "insert"] as const) {
    await runner.run(workload, table, SECONDS);
    const rounds: number[][] = [];
    while (rounds.length < ROUNDS) {
      await settle();
      const before = usedMs();
      const { perSecond } = await runner.run(workload, table, SECONDS);
      rounds.push([perSecond, ...usedMs().map((ms, role) => (1000 * (ms - before[role])) / (perSecond * SECONDS))]);
    }
    const [rate, ...costs] = rounds[0].map((_, column) => median(rounds.map((round) => round[column])));
    if (!baseline.has(workload)) baseline.set(workload, rate);
    const share = `${Math.round((100 * rate) / (baseline.get(workload) as number))}%`;
    yield [
      name,
      workload,
      formatRate(rate),
      share,
      ...costs.map((cost, role) => (rolePids[role].length ? cost.toFixed(1) : "")),
    ];
  }
  await runner.checkTotals(table);
  await database.close();
}

const rows: string[][] = [];
for (const start of DEPLOYMENTS) {
  const deployment = await start();
  try {
    for await (const row of rowsOf(deployment)) rows.push(row);
  } finally {
    await deployment.stop();
  }
}
console.log(
  formatTable(["deployment", "workload", "per s", "of one process", ...ROLES.map((role) => `${role} µs`)], rows),
);
