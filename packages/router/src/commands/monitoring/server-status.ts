import { readFileSync } from "node:fs";
import { BsonDate, Doc, Double, field, integer } from "@sherd/document";
import { CONFIG_SET } from "@sherd/protocol";
import { COMPATIBLE_VERSION } from "../../execution/catalog/compatible-version.ts";
import type { Activity } from "../../execution/operations/activity.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Router } from "../../execution/operations/router.ts";
import { total } from "../definitions/sizes.ts";
import { connectionString, connPoolStats } from "./links.ts";
import { DEFAULT_CONCERNS } from "./settings.ts";

const READS = ["find", "getMore", "aggregate", "count", "distinct"];
const WRITES = ["insert", "update", "delete", "findAndModify", "bulkWrite"];
/** Those that `opcounters` does not count under `command`. */
const COUNTED_APART = ["insert", "find", "update", "delete", "getMore"];

function opcounters({ commands }: Activity): Doc {
  const others = [...commands].filter(([name]) => !COUNTED_APART.includes(name));
  return Doc.of({
    insert: BigInt(commands.get("insert")?.statements ?? 0),
    query: BigInt(commands.get("find")?.total ?? 0),
    update: BigInt(commands.get("update")?.statements ?? 0),
    delete: BigInt(commands.get("delete")?.statements ?? 0),
    getmore: BigInt(commands.get("getMore")?.total ?? 0),
    command: BigInt(others.reduce((sum, [, { total }]) => sum + total, 0)),
  });
}

/** `latency` is in microseconds. */
function opLatencies({ commands }: Activity): Doc {
  const sumOf = (belongs: (name: string) => boolean): Doc => {
    const counts = [...commands].filter(([name]) => belongs(name)).map(([, each]) => each);
    return Doc.of({
      latency: BigInt(Math.round(counts.reduce((sum, { elapsedMs }) => sum + 1000 * elapsedMs, 0))),
      ops: BigInt(counts.reduce((sum, { total }) => sum + total, 0)),
    });
  };
  return Doc.of({
    reads: sumOf((name) => READS.includes(name)),
    writes: sumOf((name) => WRITES.includes(name)),
    commands: sumOf((name) => !READS.includes(name) && !WRITES.includes(name)),
  });
}

function commandTotals({ commands }: Activity): Doc {
  return Doc.fromEntries(
    [...commands].map(([name, { failed, total }]) => [name, Doc.of({ failed: BigInt(failed), total: BigInt(total) })]),
  );
}

function processUsage(): Doc {
  const usage = process.resourceUsage();
  return Doc.of({
    user_time_us: BigInt(usage.userCPUTime),
    system_time_us: BigInt(usage.systemCPUTime),
    maximum_resident_set_kb: BigInt(usage.maxRSS),
    input_blocks: BigInt(usage.fsRead),
    output_blocks: BigInt(usage.fsWrite),
    page_reclaims: BigInt(usage.minorPageFault),
    page_faults: BigInt(usage.majorPageFault),
    voluntary_context_switches: BigInt(usage.voluntaryContextSwitches),
    involuntary_context_switches: BigInt(usage.involuntaryContextSwitches),
  });
}

/** Only Linux tells the size of the address space. */
function memory(): Doc {
  const virtualKb = process.platform === "linux" && /VmSize:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"));
  return Doc.of({
    bits: 64,
    resident: Math.round(process.memoryUsage.rss() / 2 ** 20),
    virtual: virtualKb ? integer(Math.round(Number(virtualKb[1]) / 1024)) : undefined,
    supported: Boolean(virtualKb),
  });
}

function statusOf(router: Router): Doc {
  const traffic = router.ports.map((port) => port.traffic());
  const counts = [...router.activity.commands.values()];
  const bytesIn = BigInt(total(traffic, (each) => each.bytesIn));
  const bytesOut = BigInt(total(traffic, (each) => each.bytesOut));
  const uptimeMs = router.clock.now() - router.startedAt;
  const current = router.connectionCount;
  return Doc.of({
    host: router.address,
    version: COMPATIBLE_VERSION,
    sherdVersion: router.options.version,
    process: "mongos",
    pid: BigInt(process.pid),
    uptime: new Double(Math.floor(uptimeMs / 1000)),
    uptimeMillis: BigInt(uptimeMs),
    uptimeEstimate: BigInt(Math.floor(uptimeMs / 1000)),
    localTime: BsonDate.of(router.clock.now()),
    // A broken invariant stops the router, so a running one has counted none.
    asserts: Doc.of({
      regular: 0,
      warning: 0,
      msg: 0,
      user: integer(total(counts, ({ failed }) => failed)),
      rollovers: 0,
    }),
    connections: Doc.of({
      current,
      available: router.ports.reduce((sum, { maxConnections }) => sum + maxConnections, 0) - current,
      totalCreated: integer(total(traffic, ({ connections }) => connections)),
      rejected: integer(total(traffic, ({ rejected }) => rejected)),
      active: router.operations.size,
    }),
    defaultRWConcern: DEFAULT_CONCERNS,
    extra_info: processUsage(),
    network: Doc.of({
      bytesIn,
      bytesOut,
      physicalBytesIn: bytesIn,
      physicalBytesOut: bytesOut,
      // Those that have ended, those that wait, and the one that asks.
      numRequests: BigInt(total(counts, (each) => each.total) + router.operations.size + 1),
    }),
    sharding: Doc.of({ configsvrConnectionString: connectionString(CONFIG_SET, router.config) }),
    mem: memory(),
    opcounters: opcounters(router.activity),
    opLatencies: opLatencies(router.activity),
    transactions: Doc.of({
      currentOpen: BigInt(router.transactions.open.size),
      totalStarted: BigInt(router.transactions.counts.started),
      totalCommitted: BigInt(router.transactions.counts.committed),
      totalAborted: BigInt(router.transactions.counts.aborted),
      totalWriteConflicts: BigInt(router.transactions.counts.conflicts),
    }),
    metrics: Doc.of({
      commands: commandTotals(router.activity),
      cursor: Doc.of({ open: Doc.of({ total: integer(router.cursors.size) }) }),
    }),
  });
}

/** A section is left out if the command sets its name to 0. */
function serverStatus({ router, body }: Operation): Doc {
  const sections = statusOf(router).entries();
  return Doc.fromEntries(sections.filter(([name]) => field.flag.read(body.get(name), name) !== false));
}

/** MongoDB gives the last of the samples that it takes each second. This one is taken now. */
function getDiagnosticData({ router }: Operation): Doc {
  const now = BsonDate.of(router.clock.now());
  return Doc.of({
    data: Doc.of({ start: now, serverStatus: statusOf(router), connPoolStats: connPoolStats(router), end: now }),
  });
}

export const STATUS_COMMANDS: readonly Command[] = [
  defineCommand({ name: "serverStatus", access: "serverStatus", takesOtherFields: true, run: serverStatus }),
  defineCommand({ name: "getDiagnosticData", access: "serverStatus", adminOnly: true, run: getDiagnosticData }),
];
