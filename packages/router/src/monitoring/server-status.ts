import { BsonDate, Doc, Double, integer } from "@sherd/document";
import type { Command } from "../commands/command.ts";
import type { Operation } from "../commands/operation.ts";
import { MAX_CONNECTIONS } from "../fronts/front-limits.ts";
import { COMPATIBLE_VERSION } from "../handshake/commands.ts";

/** A section is left out if the command sets its name to 0. */
function serverStatus({ router, args }: Operation): Doc {
  const uptimeMs = Date.now() - router.startedAt;
  const current = router.fronts.reduce((sum, { connections }) => sum + connections, 0);
  const status = Doc.of({
    host: router.address,
    version: COMPATIBLE_VERSION.slice(0, 3).join("."),
    sherdVersion: router.options.version,
    process: "mongos",
    pid: BigInt(process.pid),
    uptime: new Double(Math.floor(uptimeMs / 1000)),
    uptimeMillis: BigInt(uptimeMs),
    localTime: BsonDate.of(Date.now()),
    connections: Doc.of({
      current,
      available: router.fronts.length * MAX_CONNECTIONS - current,
      active: router.operations.size,
    }),
    mem: Doc.of({ bits: 64, resident: Math.round(process.memoryUsage.rss() / 2 ** 20) }),
    metrics: Doc.of({ cursor: Doc.of({ open: Doc.of({ total: integer(router.cursors.size) }) }) }),
  });
  return Doc.fromEntries(status.entries().filter(([name]) => args.flag(name) !== false));
}

export const SERVER_STATUS: Command = { name: "serverStatus", access: "monitor", fields: "any", run: serverStatus };
