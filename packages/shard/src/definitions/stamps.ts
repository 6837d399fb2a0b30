import { Code, SherdError } from "@sherd/document";
import {
  decodeRecord,
  encodeRecord,
  FULL_RANGE,
  JOIN_CLUSTER,
  type Method,
  SHARD_IDENTITY,
  type ShardIdentity,
  type Stamp,
  type Stamped,
} from "@sherd/protocol";
import { type Reader, stateKey } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import { definitionOf, type LockOwner } from "../staging/lock-table.ts";

type OrderParts = Pick<Shard, "network" | "staging" | "locks">;

const IDENTITY_KEY = stateKey(StateKind.Identity);
const STAMP_KEY = stateKey(StateKind.Stamp);

function read<T>({ staging }: OrderParts, key: Buffer): T | undefined {
  const bytes = staging.get(key);
  return bytes && decodeRecord<T>(bytes);
}

/** Stages the stamp as the newest, or fails if the order is for another shard or has been overtaken. */
function acceptStamp(shard: OrderParts, stamp: Stamp): void {
  shard.staging.check();
  const identity = read<ShardIdentity>(shard, IDENTITY_KEY);
  if (identity?.clusterId !== stamp.clusterId) {
    throw new SherdError(
      Code.IllegalOperation,
      `the set at ${shard.network.address} does not hold this cluster's data`,
    );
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

/**
 * Serves an order of the coordinator, and answers once all that `carryOut` has staged is committed. The stamp is checked
 * only at the start, so a `carryOut` that awaits must notice for itself when a later order has overtaken it.
 * `redefines` gives the collections whose definitions it changes. It then first waits for their prepared transactions.
 * For those that `stills` gives, it also waits for writes of many documents.
 */
export function serveOrder<Body, Reply>(
  shard: OrderParts,
  method: Method<Stamped<Body>, Reply>,
  carryOut: (body: Body, deadline: number) => Reply | Promise<Reply>,
  redefines: (body: Body) => readonly number[] = () => [],
  stills: (body: Body) => readonly number[] = () => [],
): void {
  const { network, staging, locks } = shard;
  network.serve(method, async ({ stamp, body }, deadline) => {
    const drains: LockOwner[] = [];
    let outcome: Reply | Promise<Reply>;
    try {
      for (const id of [...stills(body), ...redefines(body).map(definitionOf)])
        drains.push(await locks.drain(id, FULL_RANGE, deadline));
      if (drains.some(({ isReleased }) => isReleased))
        throw new SherdError(
          Code.NotWritablePrimary,
          "the primary changed while the order waited; nothing was written",
        );
      acceptStamp(shard, stamp);
      outcome = carryOut(body, deadline);
    } finally {
      for (const drain of drains) locks.release(drain);
    }
    const { epoch } = staging;
    const reply = await outcome;
    staging.check(epoch);
    await staging.commit();
    return reply;
  });
}

/** A set joins one cluster, under one name, for good. */
export function serveIdentity(shard: OrderParts): void {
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
  });
}

/** Differs after each order that the store has. */
export function lastOrderIn(store: Reader): string {
  return store.get(STAMP_KEY)?.toString("latin1") ?? "";
}
