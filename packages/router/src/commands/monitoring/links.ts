// The nodes that a router knows, and its links to them.
import { Doc, integer } from "@sherd/document";
import { CONFIG_SET, type LinkReport, SHARDS } from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Router } from "../../execution/operations/router.ts";

interface HasMembers {
  readonly members: readonly { readonly address: string }[];
}

export function connectionString(set: string, { members }: HasMembers): string {
  return `${set}/${members.map(({ address }) => address).join(",")}`;
}

async function getShardMap(operation: Operation): Promise<Doc> {
  const shards = [...(await freshCatalog(operation)).rows(SHARDS)].sort(([a], [b]) => (a < b ? -1 : 1));
  const sets: [string, HasMembers][] = [...shards, [CONFIG_SET, operation.router.config]];
  return Doc.of({
    map: Doc.fromEntries(sets.map(([name, set]) => [name, connectionString(name, set)])),
    hosts: Doc.fromEntries(
      sets.flatMap(([name, { members }]) => members.map(({ address }) => [address, name] as const)),
    ),
    connStrings: Doc.fromEntries(sets.map(([name, set]) => [connectionString(name, set), name])),
  });
}

function showSet({ members }: SetClient): Doc {
  const hosts = members.map(({ address, status }) =>
    Doc.of({
      addr: address,
      ok: status !== undefined,
      ismaster: status?.state === "primary",
      secondary: status?.state === "secondary",
    }),
  );
  return Doc.of({ hosts });
}

/** A router has no pools, but one link to each node, which is in use while a call waits for its reply. */
export function connPoolStats({ options, catalog, shards, config }: Router): Doc {
  const links = options.network.links?.() ?? [];
  const count = (some: readonly LinkReport[]) => ({
    inUse: some.filter(({ state, pendingCalls }) => state === "open" && pendingCalls > 0).length,
    available: some.filter(({ state, pendingCalls }) => state === "open" && pendingCalls === 0).length,
    created: integer(some.reduce((sum, { timesOpened }) => sum + timesOpened, 0)),
    refreshing: some.filter(({ state }) => state === "opening").length,
    pendingRequests: some.reduce((sum, { pendingCalls }) => sum + pendingCalls, 0),
  });
  const totals = Object.entries(count(links));
  const sets = [...catalog.view.rows(SHARDS).keys()].map((name) => [name, showSet(shards.get(name))] as const);
  return Doc.fromEntries([
    ...totals.map(([name, total]) => [`total${name[0].toUpperCase()}${name.slice(1)}`, total] as const),
    ["hosts", Doc.fromEntries(links.map((link) => [link.address, Doc.of(count([link]))]))],
    ["replicaSets", Doc.fromEntries([...sets, [CONFIG_SET, showSet(config)]])],
  ]);
}

export const LINK_COMMANDS: readonly Command[] = [
  defineCommand({ name: "getShardMap", access: "getShardMap", adminOnly: true, run: getShardMap }),
  defineCommand({ name: "connPoolStats", access: "connPoolStats", run: ({ router }) => connPoolStats(router) }),
];
