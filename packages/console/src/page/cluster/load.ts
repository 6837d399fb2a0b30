import { formatMs, formatShort } from "../base/format.ts";
import type { Load } from "./status.ts";

/** Such as `1.2K reads/s at 0.1 ms`. Nothing if there was no traffic. */
export function describeLoad(load: Load | undefined): string | undefined {
  const rate = (kind: string, perSecond = 0, meanMs?: number): string[] =>
    meanMs === undefined ? [] : [`${formatShort(perSecond)} ${kind}/s at ${formatMs(meanMs)}`];
  const parts = [
    ...rate("reads", load?.readsPerSecond, load?.readMs),
    ...rate("writes", load?.writesPerSecond, load?.writeMs),
  ];
  return parts.join(" · ") || undefined;
}

/** From the page's grey for no traffic to red for the collection's hottest chunk. */
export function heatColour(perSecond: number, hottest: number): string {
  const percent = perSecond > 0 ? 12 + (88 * perSecond) / hottest : 0;
  return `color-mix(in oklab, var(--bad) ${Math.round(percent)}%, var(--rule))`;
}
