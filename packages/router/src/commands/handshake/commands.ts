// What drivers and shells ask when they connect.

import { arch, availableParallelism, hostname, release, totalmem, type } from "node:os";
import { BsonDate, Code, Doc, field, integer, MAX_DOCUMENT_BYTES, SherdError, type Value } from "@sherd/document";
import { COMPATIBLE_VERSION, VERSION_PARTS } from "../../execution/catalog/compatible-version.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { HELLO } from "./hello.ts";

function buildInfo({ router }: Operation): Doc {
  return Doc.of({
    version: COMPATIBLE_VERSION,
    versionArray: VERSION_PARTS,
    sherdVersion: router.options.version,
    modules: [],
    bits: 64,
    debug: false,
    maxBsonObjectSize: MAX_DOCUMENT_BYTES,
  });
}

function getLog({ args: { getLog: name } }: Operation<{ getLog?: string }>): Doc {
  if (name === "*") return Doc.of({ names: ["startupWarnings"] });
  if (name === "startupWarnings") return Doc.of({ totalLinesWritten: 0, log: [] });
  throw new SherdError(Code.OperationFailed, "Sherd keeps no log in memory; it writes to standard error");
}

function hostInfo(): Doc {
  const system = Doc.of({
    currentTime: BsonDate.of(Date.now()),
    hostname: hostname(),
    memSizeMB: integer(Math.floor(totalmem() / 2 ** 20)),
    numCores: availableParallelism(),
    cpuArch: arch(),
  });
  return Doc.of({ system, os: Doc.of({ type: type(), version: release() }) });
}

function listCommands({ router }: Operation): Doc {
  const rows = [...new Set(router.tables.commands.values())].map((command): [string, Value] => [
    command.name,
    Doc.of({
      adminOnly: command.adminOnly ?? false,
      requiresAuth: command.access !== "public",
      apiVersions: command.stable ? ["1"] : [],
    }),
  ]);
  return Doc.of({ commands: Doc.fromEntries(rows.sort(([a], [b]) => (a < b ? -1 : 1))) });
}

export const HANDSHAKE_COMMANDS: readonly Command[] = [
  HELLO,
  defineCommand({ name: "ping", access: "public", takesOtherFields: true, stable: true, run: () => Doc.EMPTY }),
  defineCommand({ name: "buildInfo", aliases: ["buildinfo"], access: "public", run: buildInfo }),
  defineCommand({ name: "isdbgrid", access: "public", run: () => Doc.of({ isdbgrid: 1 }) }),
  defineCommand({
    name: "whatsmyuri",
    access: "public",
    run: ({ connection }) => Doc.of({ you: connection.remoteAddress }),
  }),
  defineCommand({ name: "listCommands", access: "public", run: listCommands }),
  defineCommand({ name: "getLog", access: "getLog", adminOnly: true, fields: { getLog: field.string }, run: getLog }),
  defineCommand({ name: "hostInfo", access: "hostInfo", run: hostInfo }),
];
