import type { Router } from "@sherd/router";
import { type CommandCounts, LATENCY_BOUNDS_MS } from "@sherd/router";
import { type MetricFamily, metric, type Sample } from "./metric-family.ts";

const DURATION = "sherd_command_duration_seconds";

function durationSamples([command, { buckets, elapsedMs, total }]: [string, CommandCounts]): Sample[] {
  let value = 0;
  const cumulative = [...buckets].map((count, at) => {
    value += count;
    const le = at < LATENCY_BOUNDS_MS.length ? LATENCY_BOUNDS_MS[at] / 1000 : "+Inf";
    return { metricName: `${DURATION}_bucket`, labels: { command, le }, value };
  });
  return [
    ...cumulative,
    { metricName: `${DURATION}_sum`, labels: { command }, value: elapsedMs / 1000 },
    { metricName: `${DURATION}_count`, labels: { command }, value: total },
  ];
}

/** What this router knows without asking. */
export function routerMetrics(router: Router): MetricFamily[] {
  const commands = [...router.activity.commands];
  const byCommand = (name: string, help: string, read: (counts: CommandCounts) => number | undefined): MetricFamily =>
    metric(
      name,
      help,
      commands.map(([command, counts]) => [{ command }, read(counts)]),
    );
  const { user, system } = process.cpuUsage();
  return [
    metric("sherd_build_info", "Always 1; the label has the version.", [[{ version: router.options.version }, 1]]),
    byCommand("sherd_commands_total", "Commands that ended.", ({ total }) => total),
    byCommand("sherd_command_errors_total", "Commands that failed or had write errors.", ({ failed }) => failed),
    byCommand("sherd_write_statements_total", "Documents or statements sent.", (each) => each.statements || undefined),
    {
      name: DURATION,
      help: "From a command's arrival to its reply.",
      type: "histogram",
      aggregator: "first",
      values: commands.flatMap(durationSamples),
    },
    metric("sherd_slow_commands_total", "Commands that took --slow-ms or longer.", router.activity.slowLog.total),
    metric("sherd_running_commands", "Commands under way.", router.operations.size),
    metric("sherd_connections", "Open connections on both ports.", router.connectionCount),
    metric("sherd_open_transactions", "Open transactions.", router.transactions.open.size),
    metric("sherd_transactions_total", "Transactions that ended.", [
      [{ outcome: "committed" }, router.transactions.counts.committed],
      [{ outcome: "aborted" }, router.transactions.counts.aborted],
    ]),
    metric(
      "sherd_transaction_conflicts_total",
      "Transactions that a conflict aborted.",
      router.transactions.counts.conflicts,
    ),
    metric("sherd_cursors", "Open cursors.", router.cursors.size),
    metric("process_cpu_seconds_total", "The router's processor time.", (user + system) / 1e6),
    metric("process_resident_memory_bytes", "The router's resident memory.", process.memoryUsage.rss()),
    metric("process_start_time_seconds", "When the router started.", router.startedAt / 1000),
  ];
}
