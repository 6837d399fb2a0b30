// The stores that are compared, each started on a scratch folder and loaded with the same documents.
import {
  DocumentTable,
  loadTable,
  type Measurement,
  openDatabase,
  type Scale,
  type Table,
  type Workload,
  WorkloadRunner,
} from "@sherd/tools/bench";
import { startOneProcess } from "./one-process.ts";
import { startPostgres } from "./postgres-server.ts";
import { connectPostgres, type LoadMethod, PostgresTable } from "./postgres-table.ts";

/** One way to drive a store. */
export interface Setting {
  readonly label: string;
  /** `bulk` fills an empty table with `documents`; the others run for `seconds`. */
  run(seconds: number, documents: number): Promise<Measurement>;
}

export interface Contender {
  readonly name: string;
  load(): Promise<void>;
  settings(workload: Workload): Setting[];
  /** Checks that the writes of all rounds are there. */
  verify(): Promise<void>;
  stop(): Promise<void>;
}

const CACHE_MB = 1024;
const CONNECTION_COUNTS = [1, 2, 4, 16];

async function loadAndDrop(making: Promise<Table>, scale: Scale): Promise<Measurement> {
  const table = await making;
  return loadTable(table, scale).finally(() => table.drop());
}

export async function openSherd(scale: Scale): Promise<Contender> {
  const node = await startOneProcess(CACHE_MB);
  const database = await openDatabase({ uri: node.http }, scale.inFlight);
  const [table, runner] = [await DocumentTable.create(database), new WorkloadRunner(scale)];
  return {
    name: "Sherd",
    load: async () => void (await loadTable(table, scale)),
    settings: (workload) => [
      {
        label: "",
        run: (seconds, documents) =>
          workload === "bulk"
            ? loadAndDrop(DocumentTable.create(database), { ...scale, documents })
            : runner.run(workload, table, seconds),
      },
    ],
    verify: () => runner.checkTotals(table),
    stop: () => database.close().finally(node.stop),
  };
}

export async function openPostgres(scale: Scale): Promise<Contender> {
  const server = await startPostgres(CACHE_MB);
  console.error(server.version);
  const pools = CONNECTION_COUNTS.map((count) => ({ count, sql: connectPostgres(server.port, count) }));
  const [table, runner] = [
    await new PostgresTable(pools[0].sql, "documents", "COPY").create(),
    new WorkloadRunner(scale),
  ];
  const settingsOn = (workload: Workload, { count, sql }: (typeof pools)[number]): Setting[] => {
    const label = `${count} connection${count === 1 ? "" : "s"}`;
    const shared = new PostgresTable(sql, "documents", "COPY");
    if (workload !== "bulk") return [{ label, run: (seconds) => runner.run(workload, shared, seconds) }];
    return (["INSERT", "COPY"] as LoadMethod[]).map((method) => ({
      label: `${method}, ${label}`,
      run: (_, documents) => loadAndDrop(new PostgresTable(sql, "bulk", method).create(), { ...scale, documents }),
    }));
  };
  return {
    name: "PostgreSQL",
    load: () => loadTable(table, scale).then(() => table.tidy()),
    // One call at a time uses one connection.
    settings: (workload) =>
      pools
        .slice(0, workload === "scan" || workload === "unwind" ? 1 : undefined)
        .flatMap((pool) => settingsOn(workload, pool)),
    verify: () => runner.checkTotals(table),
    stop: () => Promise.all(pools.map(({ sql }) => sql.end())).then(server.stop),
  };
}
