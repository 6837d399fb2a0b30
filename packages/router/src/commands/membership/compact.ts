import { Doc, field, integer, SherdError, toSherdError } from "@sherd/document";
import { COMPACT_COLLECTION, type CompactRequest } from "@sherd/protocol";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { askReport, setReport } from "./sets.ts";

const MIB = 1024 * 1024;

async function compactMember(operation: Operation, address: string, request: CompactRequest): Promise<number> {
  try {
    // Compaction may take long, so a frozen member is found out by a quick call first.
    await askReport(operation, address);
    return await operation.router.options.network.call(address, COMPACT_COLLECTION, request, operation.deadline);
  } catch (cause) {
    const { code, message } = toSherdError(cause);
    throw new SherdError(code, `${address} did not finish compacting: ${message}`);
  }
}

/** Every member has a store of its own, and a shard that gave its chunks away has space to free too, so all are asked. */
export const COMPACT = defineCommand({
  name: "compact",
  access: "compact",
  fields: {
    dryRun: field.flag,
    freeSpaceTargetMB: field.count(0),
    force: field.flag.noEffect("compaction never blocks a primary"),
  },
  async run(operation) {
    const { router, namespace, args } = operation;
    const { definition } = requireCollection(await freshCatalog(operation), namespace);
    const dryRun = args.dryRun === true;
    const request = { collectionId: definition.id, dryRun, leastBytes: (args.freeSpaceTargetMB ?? 0) * MIB };
    const reports = await Promise.all(
      router.shards.all().map((client) => setReport(operation, { name: client.name, client }, true)),
    );
    const addresses = reports.flatMap(({ seats }) => seats.map(({ address }) => address));
    const freed = await Promise.all(addresses.map((address) => compactMember(operation, address, request)));
    const name = dryRun ? "estimatedBytesFreed" : "bytesFreed";
    return Doc.of({
      [name]: integer(freed.reduce((sum, bytes) => sum + bytes, 0)),
      raw: Doc.fromEntries(addresses.map((address, at) => [address, Doc.of({ [name]: integer(freed[at]) })])),
    });
  },
});
