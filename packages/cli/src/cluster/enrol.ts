import { setTimeout as sleep } from "node:timers/promises";
import { Code, hasCode } from "@sherd/document";
import {
  ADD_SHARD,
  CHANGE_MEMBERS,
  type Logger,
  type Member,
  type Network,
  REPLICA_REPORT,
  SET_SHARD_ZONE,
  type Seat,
} from "@sherd/protocol";
import { SetClient } from "@sherd/transport";
import { type Layout, writeLayout } from "./layout.ts";

export const READY_TIMEOUT_MS = 60_000;
/** A new member that needs longer to copy its set's data gets its vote while the cluster serves. */
const CATCH_UP_MS = 20_000;
const POLL_MS = 50;

const addressesOf = (members: readonly Member[]): string[] => members.map(({ address }) => address);

/** Gives `work` a client for the config service, and then one for each shard. */
async function withSets(
  layout: Layout,
  network: Network,
  work: (sets: SetClient[]) => Promise<unknown>,
): Promise<void> {
  const config = new SetClient(network, "the config service", addressesOf(layout.config));
  const sets = [
    config,
    ...layout.shards.map(({ name, members }) => new SetClient(network, name, addressesOf(members))),
  ];
  try {
    await work(sets);
  } finally {
    for (const set of sets) set.close();
  }
}

/**
 * Waits until every set has a primary, adds the new shards to the catalog, and tells it where the others are now.
 * With `log`, an old shard that the catalog refuses does not keep the rest of the cluster from starting.
 */
export function enrolShards(dir: string, layout: Layout, network: Network, log?: Logger): Promise<void> {
  const options = { deadline: Date.now() + READY_TIMEOUT_MS, idempotent: true };
  return withSets(layout, network, async (sets) => {
    await Promise.all(sets.map((set) => set.whenPrimary(options.deadline)));
    const [config] = sets;
    for (const { name, members, zones, enrolled } of layout.shards) {
      await config
        .call(ADD_SHARD, { name, addresses: addressesOf(members), onlyIfKnown: enrolled }, options)
        .catch((error) => {
          if (!enrolled || !hasCode(error, Code.IllegalOperation)) throw error;
          const message = `${name} has lost its data. Put its folder back from a copy, or restore a backup`;
          if (!log) throw new Error(message, { cause: error });
          log.error({ reason: error.message }, message);
        });
      if (enrolled) continue;
      for (const zone of zones) await config.call(SET_SHARD_ZONE, { shard: name, zone, member: true }, options);
    }
    if (layout.shards.some(({ enrolled }) => !enrolled))
      await writeLayout(dir, { ...layout, shards: layout.shards.map((shard) => ({ ...shard, enrolled: true })) });
  });
}

async function growSet(set: SetClient, members: readonly Member[], network: Network): Promise<void> {
  const options = { deadline: Date.now() + READY_TIMEOUT_MS, idempotent: true };
  const seatsNow = async (): Promise<readonly Seat[]> => (await set.call(REPLICA_REPORT, null, options)).seats;
  const seated = addressesOf(await seatsNow());
  const added: string[] = [];
  for (const { address, priority, tags } of members.filter(({ address }) => !seated.includes(address))) {
    const report = await network.call(address, REPLICA_REPORT, null, options.deadline).catch(() => undefined);
    // One that has data was taken out with `removeMember`, and a restart does not undo that.
    if (report?.setId !== null) continue;
    await set.call(CHANGE_MEMBERS, { action: "add", address, priority, tags }, options);
    added.push(address);
  }
  const isCopying = (seat: Seat): boolean => added.includes(seat.address) && seat.voterId === null;
  for (const until = Date.now() + CATCH_UP_MS; added.length > 0 && Date.now() < until; await sleep(POLL_MS)) {
    if (!(await seatsNow()).some(isCopying)) return;
  }
}

/** Adds the folder's empty members to their sets. */
export function growSets(layout: Layout, network: Network): Promise<void> {
  const members = [layout.config, ...layout.shards.map((shard) => shard.members)];
  const grow = (set: SetClient, at: number): Promise<void> =>
    growSet(set, members[at], network).catch((error) => {
      // Config nodes whose catalog is in etcd form no set.
      if (!hasCode(error, Code.NoReplicationEnabled)) throw error;
    });
  return withSets(layout, network, (sets) => Promise.all(sets.map(grow)));
}
