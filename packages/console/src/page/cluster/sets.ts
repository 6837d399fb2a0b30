import { type Child, h, named } from "../base/dom.ts";
import { counted, formatBytes } from "../base/format.ts";
import { coloursOf, shardLabel } from "./colours.ts";
import { describeLoad } from "./load.ts";
import type { ClusterStatus, Member, Node, Shard } from "./status.ts";

export function hasPrimary(members: readonly Member[]): boolean {
  return members.some(({ state }) => state === "primary");
}

function nodeRow({ address, tags }: Node, state?: Member["state"]): HTMLElement {
  const labels = Object.entries(tags).map(([name, value]) => h("span", { class: "quiet" }, named(`${name}=${value}`)));
  return h(
    "li",
    { class: state },
    h("i", { class: `dot ${state === "down" ? "bad" : "good"}` }),
    h("span", { class: "where" }, h("code", {}, address), labels),
    state && h("span", { class: "state" }, state),
  );
}

function card(name: string, heading: Child, note: Child, rows: Child, isFailing = false): HTMLElement {
  return h(
    "article",
    { class: isFailing ? "card set failing" : "card set", "aria-label": name },
    h("h3", {}, heading, isFailing && h("span", { class: "badge bad" }, "no primary")),
    note && h("p", { class: "quiet" }, note),
    h("ul", {}, rows),
  );
}

function setCard(name: string, heading: Child, note: Child, members: readonly Member[]): HTMLElement {
  const rows = members.map((member) => nodeRow(member, member.state));
  return card(name, heading, note, rows, !hasPrimary(members));
}

function holdings({ bytes, chunks, load }: Shard): Child {
  const traffic = describeLoad(load);
  return [
    `${bytes === undefined ? "Size unknown" : formatBytes(bytes)} in ${counted(chunks, "chunk")}`,
    traffic && [h("br", {}), traffic],
  ];
}

export function setCards({ shards, config, routers, downRouters = [] }: ClusterStatus): Child {
  const colours = coloursOf(shards);
  const shardCards = shards.map((shard) => {
    const heading = [
      shardLabel(shard.name, colours),
      shard.zones.map((zone) => h("span", { class: "badge", title: "Zone" }, named(zone))),
      shard.draining && h("span", { class: "badge warn" }, "draining"),
    ];
    return setCard(shard.name, heading, holdings(shard), shard.members);
  });
  const routerRows = [routers.map((router) => nodeRow(router)), downRouters.map((router) => nodeRow(router, "down"))];
  return [
    h("h2", {}, "Nodes"),
    h(
      "div",
      { class: "sets" },
      shardCards,
      h(
        "div",
        { class: "services" },
        setCard("config", "config", undefined, config.members),
        card("routers", "routers", undefined, routerRows),
      ),
    ),
  ];
}
