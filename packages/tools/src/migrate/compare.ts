// The final comparison: both sides are read whole, and must have the same count and hash.
import { hash } from "node:crypto";
import { Doc } from "@sherd/document";
import type { ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";
import { counted } from "../terminal/terminal.ts";
import type { Migration } from "./copier.ts";
import type { Claim } from "./progress-record.ts";

const LANES = 4;

/** The hash is a sum over the documents' bytes, so their order does not matter. */
async function summarize(
  connection: ToolConnection,
  claim: Claim,
  readConcern?: Doc,
): Promise<{ count: number; sum: string }> {
  const sum = new Uint32Array(LANES);
  let count = 0;
  for await (const batch of connection.batches(claim.database, Doc.of({ find: claim.collection, readConcern }))) {
    count += batch.length;
    for (const { bson } of batch) {
      const digest = hash("sha256", bson, "buffer");
      for (let lane = 0; lane < LANES; lane++) sum[lane] += digest.readUInt32LE(4 * lane);
    }
  }
  return { count, sum: sum.join() };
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
