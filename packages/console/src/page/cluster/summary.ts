import { type Child, h } from "../base/dom.ts";
import { counted, formatBytes, formatCount, formatShort } from "../base/format.ts";
import { hasPrimary } from "./sets.ts";
import type { ClusterStatus } from "./status.ts";

function health({
  shards,
  config,
  downRouters = [],
}: ClusterStatus): [level: string, headline: string, detail: string] {
  const sets = [...shards, { name: "config", ...config }];
  const members = sets.flatMap((set) => set.members);
  const down = members.filter(({ state }) => state === "down").length;
  const headless = sets.filter((set) => !hasPrimary(set.members)).map(({ name }) => name);
  const up = `${formatCount(members.length - down)} of ${counted(members.length, "member")} up.`;
  if (shards.length === 0) return ["warn", "No shards yet", "Enrol one with sh.addShard(), and it shows here."];
  if (headless.length > 0) return ["bad", `No primary in ${headless.join(", ")}`, up];
  const lost = [down > 0 && counted(down, "member"), downRouters.length > 0 && counted(downRouters.length, "router")];
  if (lost.some(Boolean))
    return ["warn", `${lost.filter(Boolean).join(" and ")} down`, `${up} Every set still has a primary.`];
  return ["good", "Healthy", `${up} Every set has a primary.`];
}

export function figure(label: Child, value: string, note?: string): HTMLElement {
  return h("div", {}, h("dt", {}, label), h("dd", {}, value, note && h("small", {}, ` ${note}`)));
}

export function summary(status: ClusterStatus): Child {
  const { shards, balancer } = status;
  const [level, headline, detail] = health(status);
  const atLeast = shards.some(({ bytes }) => bytes === undefined) ? "≥ " : "";
  const sum = (field: "bytes" | "documents" | "chunks"): number =>
    shards.reduce((total, shard) => total + (shard[field] ?? 0), 0);
  const idle =
    balancer.enabled === undefined
      ? "out of reach"
      : !balancer.enabled
        ? "stopped"
        : balancer.blocked
          ? "blocked"
          : "at rest";
  const state = balancer.working ? "working" : idle;
  return [
    h(
      "div",
      { role: "status" },
      h("h1", {}, h("i", { class: `dot ${level}` }), headline),
      h("p", { class: "quiet" }, detail),
    ),
    h(
      "dl",
      { class: "figures" },
      figure("Shards", formatCount(shards.length)),
      figure("Data", atLeast + formatBytes(sum("bytes"))),
      figure("Documents", atLeast + formatShort(sum("documents"))),
      figure("Chunks", formatCount(sum("chunks"))),
    ),
    h("p", { class: "balancer" }, h("strong", {}, `Balancer ${state}.`), " ", balancer.reason),
  ];
}
