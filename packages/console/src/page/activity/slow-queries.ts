import { type Child, h, named, table } from "../base/dom.ts";
import { formatCount, formatMs } from "../base/format.ts";

/** The reply of `slowQueries`. */
export interface SlowQueries {
  readonly slowMs: number;
  readonly shapes: readonly {
    readonly command: string;
    readonly namespace: string;
    readonly shape: string;
    readonly plan?: string;
    readonly count: number;
    readonly totalMs: number;
    readonly longestMs: number;
  }[];
}

export function slowQueries({ slowMs, shapes }: SlowQueries): Child {
  const threshold = `${formatMs(slowMs)} or longer (--slow-ms)`;
  if (shapes.length === 0)
    return h("p", { class: "quiet" }, `In the last hour, no query through this router took ${threshold}.`);
  const rows = shapes.map(({ command, namespace, shape, plan, count, totalMs, longestMs }) => [
    [h("p", {}, h("strong", {}, command), " ", named(namespace)), h("code", {}, named(shape))],
    plan === undefined
      ? h("span", { class: "quiet" }, "not reported")
      : h("span", { class: plan.includes("COLLSCAN") ? "badge warn" : "badge" }, named(plan)),
    formatCount(count),
    ...[totalMs / count, longestMs, totalMs].map(formatMs),
  ]);
  return [
    table(["Query", "Plan", "Runs", "Average", "Longest", "In all"], rows),
    h("p", { class: "quiet" }, `Runs through this router that took ${threshold}. A ? stands for a value.`),
  ];
}
