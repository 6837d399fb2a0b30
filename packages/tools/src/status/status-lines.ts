import { type Doc, describe, isNumeric, toNumber } from "@sherd/document";
import { printable } from "../terminal/terminal.ts";

const BYTE_UNITS = ["B", "KB", "MB", "GB", "TB", "PB"];
const UNKNOWN = "?";

export function list(document: Doc, name: string): Doc[] {
  return document.get(name) as Doc[];
}

function amount(document: Doc, name: string): number | undefined {
  const value = document.get(name);
  return isNumeric(value) ? toNumber(value) : undefined;
}

function count(document: Doc, name: string): string {
  return amount(document, name)?.toLocaleString("en-US") ?? UNKNOWN;
}

export function size(document: Doc, name: string): string {
  const bytes = amount(document, name);
  if (bytes === undefined) return UNKNOWN;
  const unit = Math.floor(Math.log2(Math.max(1, bytes)) / 10);
  return `${unit === 0 ? bytes : (bytes / 1024 ** unit).toFixed(1)} ${BYTE_UNITS[unit]}`;
}

export function range(document: Doc): string {
  return `${describe(document.get("min"))} to ${describe(document.get("max"))}`;
}

function table(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column])).join("  ")}`.trimEnd());
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ["", title, ...lines];
}

function memberRows(set: string, members: readonly Doc[]): string[][] {
  return members.map((member) => [
    set,
    String(member.get("address")),
    String(member.get("state") ?? "up"),
    member.has("priority") ? count(member, "priority") : "",
    (member.get("tags") as Doc)
      .entries()
      .map(([name, value]) => `${name}=${value}`)
      .join(" "),
  ]);
}

function members(status: Doc): string[] {
  return table([
    ["set", "address", "state", "priority", "tags"],
    ...list(status, "shards").flatMap((shard) => memberRows(String(shard.get("name")), list(shard, "members"))),
    ...memberRows("config", list(status.get("config") as Doc, "members")),
    ...memberRows("router", list(status, "routers")),
    ...memberRows(
      "router",
      (list(status, "downRouters") ?? []).map((router) => router.with("state", "down")),
    ),
  ]);
}

const LOAD_HEADINGS = ["reads/s", "read ms", "writes/s", "write ms", "CPU"];

function loadCells(entry: Doc): string[] {
  const load = entry.get("load") as Doc | undefined;
  if (load === undefined) return LOAD_HEADINGS.map(() => UNKNOWN);
  const figures = ["readsPerSecond", "readMs", "writesPerSecond", "writeMs"].map((name) =>
    load.has(name) ? count(load, name) : "-",
  );
  return [...figures, `${Math.round((amount(load, "cpuMsPerSecond") ?? 0) / 10)}%`];
}

function isServing(entry: Doc): boolean {
  const load = entry.get("load") as Doc | undefined;
  return load !== undefined && (load.has("readMs") || load.has("writeMs"));
}

/** Only what has had traffic is listed, so an idle cluster has no such section. */
function loads(status: Doc): string[] {
  const row = (shard: unknown, subject: unknown, entry: Doc): string[][] =>
    isServing(entry) ? [[String(shard), String(subject), ...loadCells(entry)]] : [];
  const rows = list(status, "shards").flatMap((shard) => {
    const name = shard.get("name");
    const sharded = list(status, "collections").flatMap((entry) =>
      list(entry, "shards").flatMap((share) =>
        share.get("name") === name ? row("", entry.get("namespace"), share) : [],
      ),
    );
    const unsharded = list(status, "unsharded").flatMap((entry) =>
      entry.get("shard") === name ? row("", entry.get("namespace"), entry) : [],
    );
    return [[String(name), "all", ...loadCells(shard)], ...sharded, ...unsharded];
  });
  return list(status, "shards").some(isServing) ? table([["shard", "collection", ...LOAD_HEADINGS], ...rows]) : [];
}

/** Each shard's share of the cluster or of a collection. */
function shares(shards: readonly Doc[]): string[] {
  const rows = shards.map((shard) => {
    const zones = (shard.get("zones") ?? []) as string[];
    const notes = [
      shard.get("draining") && "being removed",
      amount(shard, "orphans") && `${count(shard, "orphans")} orphans to delete`,
    ];
    const held = [count(shard, "chunks"), count(shard, "documents"), size(shard, "bytes")];
    return [String(shard.get("name")), ...held, zones.join(","), notes.filter(Boolean).join(", ")];
  });
  return table([["shard", "chunks", "documents", "size", shards[0]?.has("zones") ? "zones" : "", ""], ...rows]);
}

function collection(entry: Doc): string[] {
  const marks = `${entry.get("unique") ? ", unique" : ""}${entry.get("balancing") ? "" : ", balancing off"}`;
  const chunks = list(entry, "chunks").map((chunk) => [
    range(chunk),
    String(chunk.get("shard")),
    size(chunk, "bytes"),
    chunk.get("jumbo") ? "jumbo" : "",
  ]);
  const unlisted = (amount(entry, "chunkCount") ?? 0) - chunks.length;
  return section(`${entry.get("namespace")}, sharded by ${describe(entry.get("key"))}${marks}`, [
    ...shares(list(entry, "shards")),
    ...list(entry, "zones").map((zone) => `  zone ${zone.get("zone")}: ${range(zone)}`),
    ...(chunks.length > 0 ? table([["chunk", "shard", "size", ""], ...chunks]) : []),
    ...(chunks.length > 0 && unlisted > 0 ? [`  and ${unlisted} more, in config.chunks`] : []),
  ]);
}

function progress(entry: Doc): string {
  return `${size(entry, "copiedBytes")} of ${size(entry, "totalBytes")} copied (${entry.get("step")})`;
}

function migration(entry: Doc): string {
  const route = `from ${entry.get("from")} to ${entry.get("to")}`;
  return `  ${entry.get("namespace")} ${range(entry)}, ${route}: ${progress(entry)}`;
}

function resharding(entry: Doc): string {
  return `  ${entry.get("namespace")}, ${entry.get("command")} to ${describe(entry.get("key"))}: ${progress(entry)}`;
}

/** The reply of `shardingStatus`, for a terminal. */
export function statusLines(status: Doc): string[] {
  const balancer = status.get("balancer") as Doc;
  const activity = `The balancer is ${balancer.get("working") ? "working" : balancer.get("blocked") ? "blocked" : "idle"}, with chunks of ${size(status, "chunkSizeBytes")}`;
  return [
    ...section("Members", members(status)),
    ...section("Shards", shares(list(status, "shards"))),
    ...section("Load in the last 15 s", loads(status)),
    ...list(status, "collections").flatMap(collection),
    ...section(activity, [`  ${balancer.get("reason")}`]),
    ...section("Resharding", list(status, "reshardings").map(resharding)),
    ...section("Migrations", list(status, "migrations").map(migration)),
    ...section(
      "Warnings",
      list(status, "warnings").map((each) => `  ${each.get("namespace")}: ${each.get("message")}`),
    ),
  ]
    .slice(1)
    .map(printable);
}
