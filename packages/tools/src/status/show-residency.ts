// `sherd residency`
import { type BsonDate, Doc, formatJson } from "@sherd/document";
import { type ToolConnection, type ToolSettings, withConnection } from "../server/connection.ts";
import { counted, printable } from "../terminal/terminal.ts";
import { list, range, size } from "./status-lines.ts";

export interface ResidencySettings extends ToolSettings {
  readonly purge?: boolean;
  readonly all?: boolean;
  readonly json?: boolean;
}

/** Misplaced chunks are for the balancer to move, and old folders for the operator to delete. */
const PURGEABLE = ["orphans", "history", "deletedBytes"];

const historyOf = (extent: Doc): string =>
  `${size(extent, "bytes")} of history, back to ${new Date(Number((extent.get("since") as BsonDate).ms)).toISOString()}`;

function partLines(part: Doc): string[] {
  const ranges = list(part, "ranges").map((each) => `  ${range(each)}`);
  const shards = list(part, "shards").flatMap((shard) => [
    `  ${counted(Number(shard.get("chunks")), "chunk")} on ${shard.get("name")}${shard.get("inZone") ? "" : ", which is not in the zone"}`,
    ...list(shard, "members").map((member) => {
      const tags = (member.get("tags") as Doc).entries().map(([name, value]) => `${name}=${value}`);
      return `    ${[member.get("address"), ...tags].join("  ")}`;
    }),
  ]);
  return [`Zone ${part.get("zone")} of ${part.get("namespace")}`, ...ranges, ...shards];
}

function remainLine(remain: Doc): string {
  const count = (name: string, noun: string): string => counted(Number(remain.get(name)), noun);
  const what = `zone ${remain.get("zone")} of ${remain.get("namespace")}`;
  const descriptions: Record<string, () => string> = {
    chunks: () => `${count("chunks", "misplaced chunk")} of ${what}; sherd status says what the balancer does`,
    orphans: () => `${count("documents", "orphan")} of ${what}`,
    history: () => `documents of ${what}, in ${historyOf(remain)}`,
    deletedBytes: () => `deleted documents of ${what}, whose bytes may still be in its files`,
    indexEntries: () =>
      `${remain.get("entries")} entries of the global index ${remain.get("index")} for documents of ${what}; its globalZone pins them`,
    oldFolder: () => `earlier files in ${remain.get("path")}; delete that folder`,
    unknown: () => `not known, since it did not answer (${remain.get("reason")})`,
  };
  const where = [remain.get("shard"), remain.get("member")].filter(Boolean).join(" at ");
  return `  ${where}: ${descriptions[String(remain.get("kind"))]()}`;
}

function purgeableShards(report: Doc): string[] {
  const remains = list(report, "remains").filter((remain) => PURGEABLE.includes(String(remain.get("kind"))));
  return [...new Set(remains.map((remain) => String(remain.get("shard"))))];
}

function reportLines(report: Doc, purged: readonly Doc[]): string[] {
  const [parts, remains] = [list(report, "zones"), list(report, "remains")];
  const costs = purged.map(
    (each) => `Purged ${each.get("shard")}, which cost ${historyOf(each.get("droppedHistory") as Doc)}.`,
  );
  if (parts.length === 0) return [...costs, "No sharded collection has a zone range."];
  const verdict =
    remains.length === 0 ? ["Nothing remains outside its zone."] : ["Outside its zone:", ...remains.map(remainLine)];
  const shards = purgeableShards(report);
  const advice =
    shards.length > 0
      ? [`--purge removes orphans and deleted bytes, and costs all the history of ${shards.join(", ")}.`]
      : [];
  return [...parts.flatMap(partLines), "", ...costs, ...verdict, ...advice];
}

async function allShards(connection: ToolConnection): Promise<string[]> {
  return list(await connection.command("admin", Doc.of({ listShards: 1 })), "shards").map((shard) =>
    String(shard.get("_id")),
  );
}

export async function showResidency(settings: ResidencySettings): Promise<void> {
  if (settings.all && !settings.purge) throw new Error("--all goes with --purge");
  await withConnection(settings, async (connection) => {
    const ask = (): Promise<Doc> => connection.command("admin", Doc.of({ residency: 1 }));
    let report = await ask();
    const purged: Doc[] = [];
    if (settings.purge) {
      for (const shard of settings.all ? await allShards(connection) : purgeableShards(report))
        purged.push(await connection.command("admin", Doc.of({ purgeShard: shard })));
      report = await ask();
    }
    const lines = settings.json
      ? [formatJson(report.with("purged", purged))]
      : reportLines(report, purged).map(printable);
    process.stdout.write(`${lines.join("\n")}\n`);
    if (list(report, "remains").length > 0) process.exitCode = 1;
  });
}
