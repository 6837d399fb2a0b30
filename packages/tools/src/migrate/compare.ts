// The final comparison: both sides are read whole, and must have the same count and hash.
import { crc32 } from "node:zlib";
import { Doc } from "@sherd/document";
import type { ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import { counted } from "../terminal/terminal.ts";
import type { Migration } from "./copier.ts";
import type { Claim } from "./progress-record.ts";

/** A CRC is linear, so two documents that had swapped a value could have the same sum of CRCs. This makes it not so. */
function scramble(crc: number): number {
  const mixed = Math.imul(crc ^ (crc >>> 16), 0x85eb_ca6b);
  return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2_ae35);
}

/** The hash is a sum over the documents' bytes, so their order does not matter. It misses one difference in 2^32. */
async function summarize(
  connection: ToolConnection,
  claim: Claim,
  readConcern?: Doc,
): Promise<{ count: number; sum: number }> {
  let [count, sum] = [0, 0];
  for await (const batch of connection.batches(claim.database, Doc.of({ find: claim.collection, readConcern }))) {
    count += batch.length;
    for (const { bson } of batch) sum = (sum + scramble(crc32(bson))) | 0;
  }
  return { count, sum };
}

/** Gives the source's count, and the difference if there is one. A time series keeps no order of fields, so it is only counted. */
export async function compareCollection(
  { source, target }: Migration,
  claim: Claim,
): Promise<{ count: number; difference?: string }> {
  const [theirs, ours] = await Promise.all([
    retrying(() => summarize(source.connection, claim, source.readConcern)),
    retrying(() => summarize(target.connection, claim)),
  ]);
  const { count } = theirs;
  if (count !== ours.count)
    return {
      count,
      difference: `the source has ${counted(count, "document")} and the target ${ours.count.toLocaleString("en-US")}`,
    };
  return theirs.sum === ours.sum || claim.options.has("timeseries")
    ? { count }
    : { count, difference: "the documents' hashes differ" };
}
