import { Doc, Double } from "@sherd/document";
import type { CollectionLoad } from "@sherd/protocol";

/** Three digits are more than the samples can vouch for. */
export function rounded(amount: number): Double {
  return new Double(Number(amount.toPrecision(3)));
}

/** The `load` of a shard or a collection in `shardingStatus`, from what shards report of it. */
export function shownTraffic(reports: readonly CollectionLoad[]): Doc {
  const all = reports.flatMap(({ traffic }) => traffic ?? []);
  const [reads, writes] = (["reads", "writes"] as const).map((kind) => {
    const perSecond = all.reduce((sum, traffic) => sum + traffic[kind].perSecond, 0);
    const waitedMs = all.reduce((sum, traffic) => sum + traffic[kind].perSecond * (traffic[kind].meanMs ?? 0), 0);
    return { perSecond: rounded(perSecond), meanMs: perSecond > 0 ? rounded(waitedMs / perSecond) : undefined };
  });
  return Doc.of({
    readsPerSecond: reads.perSecond,
    readMs: reads.meanMs,
    writesPerSecond: writes.perSecond,
    writeMs: writes.meanMs,
    cpuMsPerSecond: rounded(all.reduce((sum, { load }) => sum + load, 0)),
  });
}
