import { Code, SherdError } from "@sherd/document";
import {
  ANY_MEMBER,
  CONFIG_SET,
  MEMBER_TROUBLE,
  PRIMARY,
  REPLICA_REPORT,
  type ReplicaReport,
  SHARDS,
} from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import type { Operation } from "../../execution/operations/operation.ts";

const REPORT_TIMEOUT_MS = 2000;

export interface NamedSet {
  readonly name: string;
  readonly client: SetClient;
}

/** The set that a command's `set` field names. A cluster of one shard needs none. */
export async function namedSet({ router, args, command }: Operation<{ set?: string }>): Promise<NamedSet> {
  const given = args.set;
  if (given === CONFIG_SET) return { name: given, client: router.config };
  await router.catalog.refresh();
  const shards = [...router.catalog.view.rows(SHARDS).keys()];
  if (given === undefined && shards.length !== 1) {
    throw new SherdError(
      Code.IDLFailedToParse,
      `${command.name}.set must be one of ${[...shards, CONFIG_SET].join(", ")}`,
    );
  }
  const name = given ?? shards[0];
  return { name, client: router.shards.get(name) };
}

export function askReport({ router, deadline }: Operation, address: string): Promise<ReplicaReport> {
  const soon = Math.min(deadline, router.clock.now() + REPORT_TIMEOUT_MS);
  return router.options.network.call(address, REPLICA_REPORT, null, soon);
}

/** Why a member is not a full part of its set, if it says so in time. */
export async function askTrouble({ router, deadline }: Operation, address: string): Promise<string | undefined> {
  const soon = Math.min(deadline, router.clock.now() + REPORT_TIMEOUT_MS);
  return (await router.options.network.call(address, MEMBER_TROUBLE, null, soon).catch(() => null)) ?? undefined;
}

/** The primary's report, or with `anyMember` another's while there is no primary. */
export function setReport({ deadline }: Operation, { client }: NamedSet, anyMember = false): Promise<ReplicaReport> {
  const preference = anyMember ? ANY_MEMBER : PRIMARY;
  return client.call(REPLICA_REPORT, null, { deadline, idempotent: true, preference });
}
