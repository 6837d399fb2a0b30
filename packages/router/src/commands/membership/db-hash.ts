import { Doc, integer, toSherdError } from "@sherd/document";
import { READ_HASH, START_HASH } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { askReport, type NamedSet, namedSet, setReport } from "./sets.ts";

async function hashOf(operation: Operation, address: string, index: number): Promise<Doc> {
  try {
    // Hashing may take long, so a frozen member is found out by a quick call first.
    await askReport(operation, address);
    const hash = await operation.router.options.network.call(address, READ_HASH, { index }, operation.deadline);
    return Doc.of({ name: address, hash });
  } catch (error) {
    return Doc.of({ name: address, errmsg: toSherdError(error).message });
  }
}

async function hashSet(operation: Operation, set: NamedSet): Promise<Doc> {
  const { seats } = await setReport(operation, set);
  const index = await set.client.call(START_HASH, null, { deadline: operation.deadline, idempotent: true });
  const members = await Promise.all(seats.map(({ address }) => hashOf(operation, address, index)));
  const hashes = new Set(members.map((member) => member.get("hash")));
  return Doc.of({ set: set.name, index: integer(index), match: hashes.size === 1 && !hashes.has(undefined), members });
}

/** Every member of one set, or of each shard, hashes all its data as of the same log entry. Writes go on meanwhile. */
export async function dbHash(operation: Operation<{ set?: string }>): Promise<Doc> {
  const { router, args } = operation;
  await router.catalog.refresh();
  const shards = router.shards.all().map((client) => ({ name: client.name, client }));
  const chosen = args.set === undefined ? shards : [await namedSet(operation)];
  const sets = await Promise.all(chosen.map((set) => hashSet(operation, set)));
  return Doc.of({ match: sets.every((set) => set.get("match")), sets });
}
