import { Code, field, isNumeric, SherdError } from "@sherd/document";
import type { SetClient } from "@sherd/transport";
import { confirmMembers } from "../../execution/operations/confirm-members.ts";
import type { Operation } from "../../execution/operations/operation.ts";

/** A collection that does not exist yet could be made on any shard. */
function shardsOf({ router, namespace }: Operation): SetClient[] {
  const owners = router.catalog.view.collection(namespace)?.routing.placement.keys();
  return owners === undefined ? router.shards.all() : [...owners].map((shard) => router.shards.get(shard));
}

export const COMMIT_QUORUM = field.value.map((quorum, label) => {
  if (isNumeric(quorum)) return field.count(0).read(quorum, label);
  return field.choice(["majority", "votingMembers"]).read(quorum, label);
});

/** How many members of each shard must have the indexes; none if the majority that commits them is enough. */
export function parseCommitQuorum(operation: Operation<{ commitQuorum?: number | string }>): number | undefined {
  const count = operation.args.commitQuorum;
  if (count === "votingMembers") return Number.POSITIVE_INFINITY;
  if (typeof count !== "number" || count <= 1) return undefined;
  const small = shardsOf(operation).find(({ members }) => members.length < count);
  if (small === undefined) return count;
  throw new SherdError(
    Code.UnsatisfiableCommitQuorum,
    `commitQuorum is ${count}, but ${small.name} has ${small.members.length} members`,
  );
}

export async function awaitCommitQuorum(operation: Operation, count: number): Promise<void> {
  await confirmMembers(operation, shardsOf(operation), count, Number.POSITIVE_INFINITY);
}
