// A collection's chunks from the lowest key to the highest, under brackets for its zones.

import { type Child, h, named } from "../base/dom.ts";
import { counted, formatBytes, formatShort } from "../base/format.ts";
import { boundId, showRange } from "./bounds.ts";
import { type Colours, shardLabel } from "./colours.ts";
import { heatColour } from "./load.ts";
import type { Chunk, Collection, Migration } from "./status.ts";

/** An empty chunk is drawn as this part of an average one, so that it can be seen and picked. */
const LEAST_WEIGHT = 0.12;
const MAX_PARTED_CHUNKS = 150;

/** By namespace and then by lower bound: each chunk's bytes when its shard last answered. */
const lastSizes = new Map<string, Map<string, number>>();

/** A chunk whose shard does not answer keeps the size that it last had, or else counts as an average one. */
function sizesOf({ namespace, chunks }: Collection, silent: ReadonlySet<string>): number[] {
  const before = lastSizes.get(namespace);
  const sizes = chunks.map(({ shard, min, bytes }) => (silent.has(shard) ? before?.get(boundId(min)) : bytes));
  const known = new Map(chunks.flatMap(({ min }, at) => (sizes[at] === undefined ? [] : [[boundId(min), sizes[at]]])));
  lastSizes.set(namespace, known);
  const average = sum([...known.values()]) / Math.max(known.size, 1);
  return sizes.map((size) => size ?? average);
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

/** Where each listed chunk starts, and the last ends, in percent. The unlisted ones take the rest. */
function edgesOf(collection: Collection, silent: ReadonlySet<string>): number[] {
  const { chunks, chunkCount, bytes } = collection;
  const sizes = sizesOf(collection, silent);
  const unlistedBytes = bytes - sum(chunks.map((chunk) => chunk.bytes));
  const least = Math.max((LEAST_WEIGHT * (sum(sizes) + unlistedBytes)) / chunkCount, 1);
  const edges = [0];
  for (const size of sizes) edges.push(edges[edges.length - 1] + Math.max(size, least));
  const total = edges[chunks.length] + Math.max(unlistedBytes, least * (chunkCount - chunks.length));
  return edges.map((edge) => (100 * edge) / total);
}

export function copiedPercent({ copiedBytes, totalBytes }: Migration): number {
  return totalBytes > 0 ? Math.min(100, (100 * copiedBytes) / totalBytes) : 0;
}

interface Span {
  readonly zone: string;
  readonly from: number;
  readonly to: number;
}

/** The zones whose bounds are those of listed chunks, by position. The others have no place on the bar. */
function placeZones({ zones, chunks }: Collection): (Span | undefined)[] {
  const edges = new Map(chunks.flatMap(({ min, max }, at) => [[boundId(min), at] as const, [boundId(max), at + 1]]));
  return zones.map(({ zone, min, max }) => {
    const [from, to] = [edges.get(boundId(min)), edges.get(boundId(max))];
    return from === undefined || to === undefined ? undefined : { zone, from, to };
  });
}

function describeChunk(chunk: Chunk, isMeasured: boolean, colours: Colours, zone: string | undefined): Child {
  const size = isMeasured ? `${formatBytes(chunk.bytes)}, ${counted(chunk.documents, "document")}` : "size unknown";
  return [
    shardLabel(chunk.shard, colours),
    ` · ${size} · `,
    zone !== undefined && ["zone ", named(zone), " · "],
    chunk.operationsPerSecond !== undefined && `${formatShort(chunk.operationsPerSecond)} operations/s · `,
    chunk.jumbo && "jumbo · ",
    showRange(chunk),
  ];
}

/** The bar is one stop for the keyboard; arrows move `picked`, which the line below describes. */
export function keySpace(
  collection: Collection,
  migrations: readonly Migration[],
  colours: Colours,
  picked: number | undefined,
  showsHeat: boolean,
): Child {
  const { namespace, chunks, chunkCount, zones, shards } = collection;
  const silent = new Set(shards.filter(({ bytes }) => bytes === undefined).map(({ name }) => name));
  const edges = edgesOf(collection, silent);
  const place = (from: number, to: number): string => `left: ${edges[from]}%; width: ${edges[to] - edges[from]}%`;
  const moving = new Map(migrations.map((migration) => [boundId(migration.min), migration]));
  const hottest = Math.max(...chunks.map(({ operationsPerSecond = 0 }) => operationsPerSecond));
  const blocks = chunks.map((chunk, at) => {
    const migration = moving.get(boundId(chunk.min));
    const marks = [
      migration && "moving",
      chunk.jumbo && "jumbo",
      silent.has(chunk.shard) && "silent",
      at === picked && "picked",
    ];
    const style = `${place(at, at + 1)}; background-color: ${showsHeat ? heatColour(chunk.operationsPerSecond ?? 0, hottest) : colours(chunk.shard)}`;
    const copied = migration && `height: ${copiedPercent(migration)}%; background: ${colours(migration.to)}`;
    return h(
      "div",
      { class: ["chunk", ...marks.filter(Boolean)].join(" "), style, "data-at": at },
      copied && h("i", { style: copied }),
    );
  });
  const spans = placeZones(collection);
  const brackets = spans.map(
    (span) => span && h("span", { style: place(span.from, span.to), title: span.zone }, named(span.zone)),
  );
  const zoneLines = zones.map((range, at) =>
    h(
      "li",
      {},
      h("span", { class: "badge" }, named(range.zone)),
      " ",
      showRange(range),
      spans[at] === undefined &&
        h("span", { class: "quiet" }, " · not on the bar, as no listed chunks have these bounds"),
    ),
  );
  const at = picked ?? 0;
  const zone = spans.find((span) => span && span.from <= at && at < span.to)?.zone;
  const detail = h(
    "p",
    { class: "detail" },
    chunks[at] && describeChunk(chunks[at], !silent.has(chunks[at].shard), colours, zone),
  );
  const slider = {
    class: chunks.length <= MAX_PARTED_CHUNKS ? "bar parted" : "bar",
    role: "slider",
    tabindex: 0,
    "data-namespace": namespace,
    "aria-label": `Chunks of ${namespace}`,
    "aria-valuemin": 1,
    "aria-valuemax": chunks.length,
    "aria-valuenow": at + 1,
    "aria-valuetext": detail.textContent ?? "",
  };
  return [
    h("div", { class: "zones" }, brackets),
    h("div", slider, blocks),
    picked === undefined
      ? h("p", { class: "detail quiet ends" }, h("span", {}, "lowest key"), h("span", {}, "highest key"))
      : detail,
    chunks.length < chunkCount &&
      h("p", { class: "quiet" }, `The grey end stands for ${counted(chunkCount - chunks.length, "more chunk")}.`),
    zones.length > 0 && h("ul", { class: "zone-list", "aria-label": "Zones", tabindex: 0 }, zoneLines),
  ];
}
