import { CHECK_INSERTS, PROBE_WRITE, STOP_WRITE, WRITE, WRITE_EACH } from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import { checkInserts } from "./check-inserts.ts";
import { expireDocuments, expireRetryRecords } from "./expiry.ts";
import { probe } from "./probe.ts";
import { writeEach } from "./write-each.ts";
import { WriteRun } from "./write-run.ts";

export function serveWrites(shard: Shard): void {
  const named = new Map<string, WriteRun>();
  shard.network.serve(WRITE, (request, deadline) => {
    const run = new WriteRun(shard, request, deadline);
    const { operation } = request;
    if (request.isChecked) return run.runChecked();
    if (operation === undefined) return run.run();
    named.set(operation, run);
    return run.run().finally(() => named.delete(operation));
  });
  shard.network.serve(WRITE_EACH, (request, deadline) => writeEach(shard, request, deadline));
  shard.network.serve(STOP_WRITE, (operation) => {
    const run = named.get(operation);
    run?.budget.kill();
  });
  shard.network.serve(PROBE_WRITE, (request, deadline) => probe(shard, request, deadline));
  shard.network.serve(CHECK_INSERTS, (request, deadline) => checkInserts(shard, request, deadline));
  shard.whilePrimary((signal) => expireDocuments(shard, signal));
  shard.whilePrimary((signal) => expireRetryRecords(shard, signal));
}
