import { BsonDate, Doc, Double, field, integer } from "@sherd/document";
import { COMPATIBLE_VERSION } from "../../execution/catalog/compatible-version.ts";
import type { Activity } from "../../execution/operations/activity.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";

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

/** A section is left out if the command sets its name to 0. */
function serverStatus({ router, body }: Operation): Doc {
  const uptimeMs = Date.now() - router.startedAt;
  const current = router.connectionCount;
  const status = Doc.of({
    host: router.address,
    version: COMPATIBLE_VERSION,
    sherdVersion: router.options.version,
    process: "mongos",
    pid: BigInt(process.pid),
    uptime: new Double(Math.floor(uptimeMs / 1000)),
    uptimeMillis: BigInt(uptimeMs),
    localTime: BsonDate.of(Date.now()),
    connections: Doc.of({
      current,
      available: router.ports.reduce((sum, { maxConnections }) => sum + maxConnections, 0) - current,
      active: router.operations.size,
    }),
    mem: Doc.of({ bits: 64, resident: Math.round(process.memoryUsage.rss() / 2 ** 20) }),
    opcounters: opcounters(router.activity),
    opLatencies: opLatencies(router.activity),
    metrics: Doc.of({
      commands: commandTotals(router.activity),
      cursor: Doc.of({ open: Doc.of({ total: integer(router.cursors.size) }) }),
    }),
  });
  return Doc.fromEntries(status.entries().filter(([name]) => field.flag.read(body.get(name), name) !== false));
}

export const SERVER_STATUS = defineCommand({
  name: "serverStatus",
  access: "monitor",
  fields: {},
  takesOtherFields: true,
  run: serverStatus,
});
