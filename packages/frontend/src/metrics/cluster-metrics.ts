import {
  CONFIG_SET,
  LOCK_VITALS,
  type LockVitals,
  MEMBER_STATUS,
  MEMBER_VITALS,
  type MemberStatus,
  type MemberVitals,
  MIGRATION_TOTALS,
  type MigrationTotals,
} from "@sherd/protocol";
import type { Router } from "@sherd/router";
import { type SetClient, SetUnavailableError } from "@sherd/transport";
import { loadMetrics } from "./load-metrics.ts";
import { type MetricFamily, metric } from "./metric-family.ts";

const ANSWER_TIMEOUT_MS = 1000;
const STATES = ["primary", "secondary", "recovering", "down"];

interface MemberReading {
  readonly labels: { readonly set: string; readonly member: string };
  readonly status: MemberStatus | undefined;
  readonly vitals: (MemberVitals & Partial<LockVitals>) | undefined;
}

interface SetReading {
  readonly set: string;
  readonly members: readonly MemberReading[];
  readonly primary: MemberStatus | undefined;
}

async function readSet(router: Router, set: string, client: SetClient, deadline: number): Promise<SetReading> {
  const { network } = router.options;
  const members = await Promise.all(
    client.members.map(async ({ address }) => {
      const [status, vitals, locks] = await Promise.all([
        network.call(address, MEMBER_STATUS, null, deadline).catch(() => undefined),
        network.call(address, MEMBER_VITALS, null, deadline).catch(() => undefined),
        set === CONFIG_SET ? undefined : network.call(address, LOCK_VITALS, null, deadline).catch(() => undefined),
      ]);
      return { labels: { set, member: address }, status, vitals: vitals && { ...vitals, ...locks } };
    }),
  );
  const primaries = members.flatMap(({ status }) => (status?.state === "primary" ? [status] : []));
  return { set, members, primary: primaries.sort((a, b) => b.term - a.term)[0] };
}

async function readMigrations({ config }: Router, deadline: number): Promise<MigrationTotals | undefined> {
  try {
    return await config.call(MIGRATION_TOTALS, null, { deadline, idempotent: true });
  } catch (error) {
    if (error instanceof SetUnavailableError) return undefined;
    throw error;
  }
}

function replicationMetrics(sets: readonly SetReading[]): MetricFamily[] {
  const members = sets.flatMap(({ members, primary }) => members.map((member) => ({ ...member, primary })));
  return [
    metric(
      "sherd_set_has_primary",
      "1 if the set takes writes.",
      sets.map(({ set, primary }) => [{ set }, Number(primary !== undefined)]),
    ),
    metric(
      "sherd_member_state",
      "1 for the state that the member is in.",
      members.flatMap(({ labels, status }) =>
        STATES.map((state) => [{ ...labels, state }, Number(state === (status?.state ?? "down"))] as const),
      ),
    ),
    metric(
      "sherd_member_term",
      "The member's election term.",
      members.map(({ labels, status }) => [labels, status?.term]),
    ),
    metric(
      "sherd_replication_lag_seconds",
      "At most how old the member's data is.",
      members.map(({ labels, status }) => [labels, status && status.stalenessMs / 1000]),
    ),
    metric(
      "sherd_replication_lag_entries",
      "Log entries that the primary has applied and the member has not.",
      members.map(({ labels, status, primary }) => [
        labels,
        status && primary && Math.max(0, primary.appliedIndex - status.appliedIndex),
      ]),
    ),
  ];
}

const VITALS: readonly (readonly [keyof (MemberVitals & LockVitals), name: string, help: string])[] = [
  [
    "lockWaits",
    "sherd_member_lock_waits_total",
    "Times that a write waited for a transaction, a batch or a migration.",
  ],
  [
    "preparedTransactions",
    "sherd_member_prepared_transactions",
    "Transactions between their prepare and their outcome.",
  ],
  ["electionsWon", "sherd_member_elections_won_total", "Times that the member became primary."],
  ["cacheUsedBytes", "sherd_member_cache_used_bytes", "The read cache and the write buffers."],
  ["cacheLimitBytes", "sherd_member_cache_limit_bytes", "The size to which the read cache may grow."],
  ["tableBytes", "sherd_member_table_bytes", "The store's table files."],
  ["residentBytes", "sherd_member_resident_memory_bytes", "The resident memory of the member's process."],
  ["cpuSeconds", "sherd_member_cpu_seconds_total", "The processor time of the member's process."],
];

/** Asks every member at once. One that does not answer in time is down. */
export async function clusterMetrics(router: Router): Promise<MetricFamily[]> {
  const deadline = Date.now() + ANSWER_TIMEOUT_MS;
  const [loads, migrations, ...sets] = await Promise.all([
    loadMetrics(router, deadline),
    readMigrations(router, deadline),
    readSet(router, CONFIG_SET, router.config, deadline),
    ...router.shards.all().map((shard) => readSet(router, shard.name, shard, deadline)),
  ]);
  const members = sets.flatMap((set) => set.members);
  return [
    ...replicationMetrics(sets),
    ...loads,
    ...VITALS.map(([field, name, help]) =>
      metric(
        name,
        help,
        members.map(({ labels, vitals }) => [labels, vitals?.[field]]),
      ),
    ),
    metric("sherd_running_migrations", "Ranges on their way to another shard.", migrations?.running),
    metric("sherd_migrations_total", "Migrations that were decided.", [
      [{ outcome: "committed" }, migrations?.committed],
      [{ outcome: "aborted" }, migrations?.aborted],
    ]),
    metric("sherd_migrated_bytes_total", "What committed migrations moved.", migrations?.movedBytes),
  ];
}
