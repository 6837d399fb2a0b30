import { Code, SherdError } from "@sherd/document";
import {
  decodeRecord,
  encodeRecord,
  JOIN_CLUSTER,
  type Method,
  SHARD_IDENTITY,
  type ShardIdentity,
  type Stamp,
  type Stamped,
} from "@sherd/protocol";
import { stateKey } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";

const IDENTITY_KEY = stateKey(StateKind.Identity);
const STAMP_KEY = stateKey(StateKind.Stamp);

function read<T>({ staging }: Shard, key: Buffer): T | undefined {
  const bytes = staging.get(key);
  return bytes && decodeRecord<T>(bytes);
}

/** Stages the stamp as the newest, or fails. Stage the order's effects with no `await` in between. */
export function acceptStamp(shard: Shard, stamp: Stamp): void {
  shard.staging.check();
  const identity = read<ShardIdentity>(shard, IDENTITY_KEY);
  if (identity?.clusterId !== stamp.clusterId) {
    throw new SherdError(Code.IllegalOperation, `the set ${shard.options.name} does not hold this cluster's data`);
  }
  if (stamp.shard !== undefined && stamp.shard !== identity.name) {
    throw new SherdError(Code.IllegalOperation, `an order for ${stamp.shard} has reached ${identity.name}`);
  }
  const newest = read<Stamp>(shard, STAMP_KEY);
  if (newest !== undefined && (stamp.lease - newest.lease || stamp.sequence - newest.sequence) < 0) {
    throw new SherdError(Code.StaleEpoch, "a later order has overtaken this one");
  }
  shard.staging.set(STAMP_KEY, encodeRecord(stamp));
}

/** Serves an order whose effects `stage` stages at once. The reply waits until they are committed. */
export function serveOrder<Body, Reply>(
  shard: Shard,
  method: Method<Stamped<Body>, Reply>,
  stage: (body: Body) => Reply,
): void {
  shard.network.serve(method, async ({ stamp, body }) => {
    acceptStamp(shard, stamp);
    const reply = stage(body);
    await shard.staging.commit();
    return reply;
  });
}

/** A set joins one cluster, under one name, for good. */
export function serveIdentity(shard: Shard): void {
  const { network, staging } = shard;
  network.serve(SHARD_IDENTITY, async () => {
    staging.check();
    const identity = read<ShardIdentity>(shard, IDENTITY_KEY) ?? null;
    await staging.commit();
    return identity;
  });
  network.serve(JOIN_CLUSTER, async ({ stamp, body }) => {
    staging.check();
    const held = read<ShardIdentity>(shard, IDENTITY_KEY);
    if (held !== undefined && held.shardId !== body.shardId) {
      throw new SherdError(Code.IllegalOperation, `that set has joined a cluster as ${held.name}`);
    }
    staging.set(IDENTITY_KEY, encodeRecord(body));
    acceptStamp(shard, stamp);
    await staging.commit();
    return null;
  });
}
