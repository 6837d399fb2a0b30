import { ADD_SHARD, type Member, type Network, SET_SHARD_ZONE } from "@sherd/protocol";
import { SetClient } from "@sherd/transport";
import { type Layout, writeLayout } from "./layout.ts";

export const READY_TIMEOUT_MS = 60_000;

/** Waits until every set has a primary, and adds the new shards to the catalog. */
export async function enrolShards(dir: string, layout: Layout, network: Network): Promise<void> {
  const deadline = Date.now() + READY_TIMEOUT_MS;
  const addressesOf = (members: readonly Member[]): string[] => members.map(({ address }) => address);
  const config = new SetClient(network, "the config service", addressesOf(layout.config));
  const shards = layout.shards.map(({ name, members }) => new SetClient(network, name, addressesOf(members)));
  try {
    await Promise.all([config, ...shards].map((set) => set.whenPrimary(deadline)));
    const fresh = layout.shards.filter(({ enrolled }) => !enrolled);
    const options = { deadline, idempotent: true };
    for (const { name, members, zones } of fresh) {
      await config.call(ADD_SHARD, { name, addresses: addressesOf(members) }, options);
      for (const zone of zones) await config.call(SET_SHARD_ZONE, { shard: name, zone, member: true }, options);
    }
    if (fresh.length > 0)
      await writeLayout(dir, { ...layout, shards: layout.shards.map((shard) => ({ ...shard, enrolled: true })) });
  } finally {
    for (const set of [config, ...shards]) set.close();
  }
}
