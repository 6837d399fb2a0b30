import { byId, type Child, h, named, show, table } from "../base/dom.ts";
import { counted, formatBytes, formatCount } from "../base/format.ts";
import { visitor } from "../base/visitor.ts";
import { showBound, showRange } from "./bounds.ts";
import { type Colours, coloursOf, shardLabel } from "./colours.ts";
import { copiedPercent, keySpace } from "./key-space.ts";
import { describeLoad } from "./load.ts";
import type { ClusterStatus, Collection, Migration, Share } from "./status.ts";

const STEPS: Readonly<Record<string, string | undefined>> = {
  cloning: "copying",
  catchingUp: "catching up",
  ready: "handing over",
  frozen: "handing over",
  committed: "finishing",
  released: "finishing",
  settled: "finishing",
  aborted: "giving up",
};
const KEY_STEPS: Readonly<Record<string, number | undefined>> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageDown: -10,
  PageUp: 10,
  Home: -Infinity,
  End: Infinity,
};

const section = byId("collections");
/** By namespace, the chunk that was last pointed at. */
const picked = new Map<string, number>();
const heat = byId<HTMLInputElement>("heat");
let latest: ClusterStatus;

function queryLink(namespace: string): HTMLElement {
  return h(
    "a",
    { href: `#query?${new URLSearchParams({ namespace })}`, title: "Query this collection" },
    named(namespace),
  );
}

function migrationLine(migration: Migration, colours: Colours): HTMLElement {
  const { from, to, step, copiedBytes, totalBytes } = migration;
  const amount = totalBytes > 0 && `, ${formatBytes(Math.min(copiedBytes, totalBytes))} of ${formatBytes(totalBytes)}`;
  return h(
    "p",
    { class: "notice migration" },
    h("span", {}, h("strong", {}, "Moving "), shardLabel(from, colours), " → ", shardLabel(to, colours)),
    h("progress", { max: 100, value: copiedPercent(migration), "aria-label": "Copied" }),
    h("span", {}, STEPS[step] ?? "preparing", amount),
    h("span", {}, showRange(migration)),
  );
}

function shareLine({ name, chunks, bytes, load }: Share, colours: Colours): Child {
  const size = bytes === undefined ? "not answering" : formatBytes(bytes);
  return (
    chunks > 0 &&
    h(
      "li",
      {},
      shardLabel(name, colours),
      h("span", { class: "quiet" }, ` ${size} · ${counted(chunks, "chunk")}`, describeLoad(load)?.replace(/^/, " · ")),
    )
  );
}

function collectionCard(collection: Collection, colours: Colours): HTMLElement {
  const { namespace, key, unique, balancing, documents, bytes, chunkCount, shards } = collection;
  const migrations = latest.migrations.filter((each) => each.namespace === namespace);
  const warnings = latest.warnings.filter((each) => each.namespace === namespace);
  const atLeast = shards.some((share) => share.chunks > 0 && share.bytes === undefined) ? "at least " : "";
  const totals = `${atLeast}${counted(documents, "document")} · ${formatBytes(bytes)} · ${counted(chunkCount, "chunk")}`;
  return h(
    "article",
    { class: "card collection", "aria-label": namespace },
    h(
      "header",
      {},
      h("h3", {}, queryLink(namespace)),
      showBound(key),
      unique && h("span", { class: "badge" }, "unique"),
      !balancing && h("span", { class: "badge warn" }, "not balanced"),
      h("span", { class: "quiet totals" }, totals),
    ),
    h("p", { class: "quiet traffic" }, describeLoad(collection.load)),
    keySpace(collection, migrations, colours, picked.get(namespace), heat.checked),
    h(
      "ul",
      { class: "shares" },
      shards.map((share) => shareLine(share, colours)),
    ),
    migrations.map((migration) => migrationLine(migration, colours)),
    warnings.map(({ message }) => h("p", { class: "notice warn" }, h("strong", {}, "Shard key. "), message)),
  );
}

function unshardedCard(colours: Colours): Child {
  const rows = latest.unsharded.map(({ namespace, shard, documents, bytes, load }) => [
    [queryLink(namespace), h("p", { class: "quiet" }, describeLoad(load))],
    shardLabel(shard, colours),
    documents === undefined ? "unknown" : formatCount(documents),
    bytes === undefined ? "unknown" : formatBytes(bytes),
  ]);
  return rows.length > 0 && h("div", { class: "card" }, table(["Not sharded", "Shard", "Documents", "Size"], rows));
}

function shellWord(text: string): string {
  return /^[\w.@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** With `-u` and no password, curl asks for it. */
function firstInsert(): string {
  const login = visitor.current?.login;
  const user = login === undefined ? "" : `-u ${shellWord(login)} `;
  return `curl ${user}${location.origin}/v1/db/shop/orders -H 'content-type: application/json' -d '{"total": 42}'`;
}

function invitation(): HTMLElement {
  const isEmpty = latest.unsharded.length === 0;
  const hints = [
    visitor.current?.login !== undefined && "curl asks for the password. The user needs the right to write to shop. ",
    location.protocol === "https:" && "Add --cacert FILE if the certificate is from an authority of your own.",
  ];
  return h(
    "div",
    { class: "card empty" },
    h("h3", {}, isEmpty ? "No collections yet" : "No collection is sharded yet"),
    h(
      "p",
      { class: "quiet" },
      isEmpty
        ? "Store a document, and its collection shows here."
        : "Give one a shard key in mongosh, and its chunks show here.",
    ),
    h("pre", {}, isEmpty ? firstInsert() : 'sh.shardCollection("shop.orders", { _id: "hashed" })'),
    isEmpty && h("p", { class: "quiet" }, hints),
  );
}

export function showCollections(status: ClusterStatus): void {
  latest = status;
  const colours = coloursOf(status.shards);
  const cards = status.collections.map((collection) => collectionCard(collection, colours));
  byId("heat-choice").hidden = cards.length === 0;
  show(section, cards, unshardedCard(colours), cards.length === 0 && invitation());
}

/** Draws only the card that the event came from. */
function pick({ target }: Event, choose: (before: number) => number): void {
  const bar = (target as Element).closest<HTMLElement>(".bar");
  const collection = latest.collections.find(({ namespace }) => namespace === bar?.dataset.namespace);
  if (collection === undefined) return;
  const at = choose(picked.get(collection.namespace) ?? 0);
  picked.set(collection.namespace, Math.max(0, Math.min(at, collection.chunks.length - 1)));
  show(bar?.parentElement as Element, [...collectionCard(collection, coloursOf(latest.shards)).childNodes]);
}

heat.addEventListener("change", () => showCollections(latest));
section.addEventListener("focusin", (event) => pick(event, (before) => before));
section.addEventListener("pointerover", (event) => {
  const at = (event.target as Element).closest<HTMLElement>(".chunk")?.dataset.at;
  if (at !== undefined) pick(event, () => Number(at));
});
section.addEventListener("keydown", (event) => {
  const step = KEY_STEPS[event.key];
  if (step === undefined || event.altKey || !(event.target as Element).matches(".bar")) return;
  event.preventDefault();
  pick(event, (before) => before + step);
});
