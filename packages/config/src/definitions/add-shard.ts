import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { Code, SherdError } from "@sherd/document";
import {
  type AddShardRequest,
  CONFIG_SET,
  defineTable,
  JOIN_CLUSTER,
  MEMBER_STATUS,
  type MemberStatus,
  putRow,
  SHARD_IDENTITY,
  SHARDS,
  type ShardIdentity,
} from "@sherd/protocol";
import { SetClient } from "@sherd/transport";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { introduceShard, NEW_SHARDS } from "./announce.ts";

/** By shard name: the `shardId` of the set that holds that shard's data. */
const SHARD_IDS = defineTable<string>("shardId");

/** Held by whoever changes a row of `SHARDS`. */
export const SHARD_LIST_LOCK = "shard list";

const CONTACT_TIMEOUT_MS = 10_000;
const INTRODUCTION_TIMEOUT_MS = 3000;
const SHARD_NAME = /^[\w.-]{1,64}$/;

function refusal(message: string): SherdError {
  return new SherdError(Code.IllegalOperation, message);
}

/** Why the set may not be the shard of this name, if there is a reason. */
function checkIdentity({ view, clusterId }: Coordinator, name: string, held: ShardIdentity | null): void {
  if (held !== null && held.clusterId !== clusterId)
    throw refusal(`that set is the shard ${held.name} of another cluster`);
  if (held !== null && held.name !== name) throw refusal(`that set has joined this cluster as ${held.name}`);
  if (view.get(SHARDS, name) !== undefined && view.get(SHARD_IDS, name) !== held?.shardId) {
    throw refusal(`there is a shard named ${name} already, and that set does not have its data`);
  }
}

async function enrol(
  coordinator: Coordinator,
  client: SetClient,
  status: MemberStatus,
  wanted: string | undefined,
  deadline: number,
): Promise<string> {
  const held = await coordinator.ask(client, SHARD_IDENTITY, null, deadline);
  const name = wanted ?? held?.name ?? status.set;
  if (!SHARD_NAME.test(name) || name === CONFIG_SET) {
    throw new SherdError(
      Code.BadValue,
      "a shard's name has 1 to 64 letters, digits, dots, dashes or underscores, and is not config",
    );
  }
  checkIdentity(coordinator, name, held);
  const identity = held ?? { clusterId: coordinator.clusterId, shardId: randomUUID(), name };
  if (held === null) await coordinator.order(client, JOIN_CLUSTER, identity, deadline);
  const known = coordinator.view.get(SHARDS, name);
  const members = status.members.map(({ address, priority, tags }) => ({ address, priority, tags }));
  if (!isDeepStrictEqual(known?.members, members)) {
    const record = { zones: [], draining: false, ...known, name, members };
    const newcomer =
      known === undefined && coordinator.view.rows(SHARDS).size > 0 ? [putRow(NEW_SHARDS, name, true)] : [];
    await coordinator.commit([putRow(SHARDS, name, record), putRow(SHARD_IDS, name, identity.shardId), ...newcomer]);
    // If no older shard answers now, the first change to a definition on this one tries again.
    await introduceShard(coordinator, name, coordinator.clock.now() + INTRODUCTION_TIMEOUT_MS).catch(() => undefined);
  }
  return name;
}

/** No job is needed: a set that has joined but is not in the catalog holds nothing, and the next attempt enters it. */
export async function addShard(
  coordinator: Coordinator,
  { name, addresses, onlyIfKnown }: AddShardRequest,
  deadline: number,
): Promise<{ name: string }> {
  const isSkipped = (): boolean => onlyIfKnown === true && coordinator.view.get(SHARDS, name ?? "") === undefined;
  if (isSkipped()) return { name: name ?? "" };
  const client = new SetClient(coordinator.network, `the set at ${addresses.join(",")}`, addresses, coordinator.clock);
  try {
    const status = await coordinator.ask(
      client,
      MEMBER_STATUS,
      null,
      Math.min(deadline, coordinator.clock.now() + CONTACT_TIMEOUT_MS),
    );
    if (status.set === CONFIG_SET) throw refusal("that is the config service, not a shard");
    const enrolled = await coordinator.locks.hold({ exclusive: [SHARD_LIST_LOCK] }, deadline, async () =>
      isSkipped() ? (name ?? "") : enrol(coordinator, client, status, name, deadline),
    );
    return { name: enrolled };
  } finally {
    client.close();
  }
}

/** Records the members of a set that has changed without a router's help, as by a forced recovery. */
export async function followMembers(coordinator: Coordinator): Promise<void> {
  for (const client of coordinator.shards.all()) {
    const { name, primaryStatus } = client;
    const recorded = coordinator.view.get(SHARDS, name)?.members;
    if (!primaryStatus || isDeepStrictEqual(recorded, primaryStatus.members)) continue;
    const deadline = coordinator.clock.now() + CONTACT_TIMEOUT_MS;
    await addShard(coordinator, { name, addresses: [primaryStatus.address], onlyIfKnown: true }, deadline);
  }
}
