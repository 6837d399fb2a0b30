import { type Child, h, svg } from "../base/dom.ts";
import { counted, formatCount, formatMs, formatShort } from "../base/format.ts";
import { swatch } from "./colours.ts";
import type { ServerStatus } from "./status.ts";
import { figure } from "./summary.ts";

const WINDOW_MS = 60_000;
const KINDS = ["reads", "writes"] as const;
type Kind = (typeof KINDS)[number];

interface Rate {
  readonly perSecond: number;
  /** Absent if nothing ran. */
  readonly meanMs: number | undefined;
}
type Point = Readonly<Record<Kind, Rate>> & { readonly atMs: number };

/** A write counts once for each document or statement in its batch. */
function totalOf({ opcounters, opLatencies, metrics: { commands } }: ServerStatus, kind: Kind): number {
  if (kind === "reads") return opLatencies.reads.ops;
  const others = (commands.findAndModify?.total ?? 0) + (commands.bulkWrite?.total ?? 0);
  return opcounters.insert + opcounters.update + opcounters.delete + others;
}

function rateOf(before: ServerStatus, now: ServerStatus, kind: Kind): Rate {
  const [from, to] = [before.opLatencies[kind], now.opLatencies[kind]];
  return {
    perSecond: (1000 * (totalOf(now, kind) - totalOf(before, kind))) / (now.uptimeMillis - before.uptimeMillis),
    meanMs: to.ops > from.ops ? (to.latency - from.latency) / (to.ops - from.ops) / 1000 : undefined,
  };
}

/** The least round number that leaves room for the peak. */
function ceilingOf(peak: number): number {
  const power = 10 ** Math.floor(Math.log10(peak));
  return power * ([1, 2, 4, 6, 8].find((step) => step * power >= peak) ?? 10);
}

/** One router's last minute, from the differences between its counters. */
export class Throughput {
  #points: Point[] = [];
  #last: ServerStatus | undefined;

  add(now: ServerStatus): void {
    const before = this.#last;
    this.#last = now;
    // A router that has started again counts from 0.
    if (before?.pid !== now.pid || before.host !== now.host || before.uptimeMillis >= now.uptimeMillis) {
      this.#points = [];
      return;
    }
    const point = {
      atMs: now.uptimeMillis,
      reads: rateOf(before, now, "reads"),
      writes: rateOf(before, now, "writes"),
    };
    this.#points = [...this.#points.filter(({ atMs }) => point.atMs - atMs <= WINDOW_MS), point];
  }

  draw(): Child {
    const latest = this.#points.at(-1);
    const figures = KINDS.map((kind) => {
      const rate = latest?.[kind];
      const label = [swatch(`var(--${kind})`), kind === "reads" ? "Reads/s" : "Writes/s"];
      const mean = rate?.meanMs === undefined ? undefined : `avg ${formatMs(rate.meanMs)}`;
      return figure(label, rate ? formatCount(rate.perSecond) : "–", mean);
    });
    const ceiling = ceilingOf(
      Math.max(10, ...this.#points.flatMap((each) => KINDS.map((kind) => each[kind].perSecond))),
    );
    const connections = counted(this.#last?.connections.current ?? 0, "connection");
    return [
      h("dl", { class: "figures" }, figures),
      h(
        "div",
        { class: "chart" },
        h(
          "div",
          { class: "scale" },
          [ceiling, ceiling / 2, 0].map((mark) => h("span", {}, formatShort(mark))),
        ),
        svg(
          "svg",
          {
            viewBox: "0 0 100 100",
            preserveAspectRatio: "none",
            role: "img",
            "aria-label": "Reads and writes a second",
          },
          svg("path", { class: "rule", d: "M0 0H100M0 50H100M0 100H100" }),
          latest && KINDS.map((kind) => this.#series(kind, latest.atMs, ceiling)),
        ),
      ),
      h("p", { class: "quiet caption" }, `The last minute through this router · ${connections}`),
    ];
  }

  #series(kind: Kind, nowMs: number, ceiling: number): Child {
    const places = this.#points.map((point) => [
      100 - (100 * (nowMs - point.atMs)) / WINDOW_MS,
      100 - (100 * point[kind].perSecond) / ceiling,
    ]);
    const line = `M${places.join("L")}`;
    return svg(
      "g",
      { style: `color: var(--${kind})` },
      svg("path", { class: "area", d: `${line}V100H${places[0][0]}Z` }),
      svg("path", { class: "line", d: line }),
    );
  }
}
