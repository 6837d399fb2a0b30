// `sherd start`. Its folder is laid out as a cluster's, so `sherd cluster` can take it over and add shards.
import { join } from "node:path";
import { CONFIG_SET } from "@sherd/protocol";
import { LocalNetwork } from "@sherd/transport";
import { startConfigRole } from "../nodes/config-node.ts";
import { clientGreeting, type Service } from "../nodes/lifetime.ts";
import { createLog } from "../nodes/log.ts";
import { type MemberWiring, soleMember } from "../nodes/member-node.ts";
import { startRouterRole } from "../nodes/router-node.ts";
import { checkRouterExposure } from "../nodes/security.ts";
import type { ConfigSettings, FrontSettings, NodeSettings, ShardSettings } from "../nodes/settings.ts";
import { startShardRole } from "../nodes/shard-node.ts";
import { exitWithError } from "../program/exit.ts";
import { enrolShards } from "./enrol.ts";
import { type Layout, memberName, readLayout, writeLayout } from "./layout.ts";
import { shardName } from "./topology.ts";

type Settings = NodeSettings & FrontSettings & ShardSettings & ConfigSettings & { readonly dir: string };

const SHARD = shardName(0);

function isOneProcess({ config, shards }: Layout): boolean {
  return shards.length === 1 && [...config, ...shards[0].members].every(({ address }) => address.startsWith("local:"));
}

export async function startOneProcess(settings: Settings): Promise<Service> {
  checkRouterExposure(settings);
  const { dir, logLevel, catalog } = settings;
  const saved = await readLayout(dir, catalog);
  if (saved !== undefined && !isOneProcess(saved))
    throw new Error(
      `${dir} holds a cluster of several processes. Run it with \`sherd cluster\`, or choose another --dir`,
    );
  const local = new LocalNetwork();
  const wire = (set: string): MemberWiring => {
    const [network, log] = [local.join(set), createLog(set, logLevel)];
    return { dir: join(dir, memberName(set, 0)), network, members: soleMember(network), log, onFailure: exitWithError };
  };
  const [configWiring, shardWiring] = [wire(CONFIG_SET), wire(SHARD)];
  const layout = saved ?? {
    config: configWiring.members,
    shards: [{ name: SHARD, members: shardWiring.members, zones: [], enrolled: false }],
    catalog,
  };
  if (saved === undefined) await writeLayout(dir, layout);
  const [config, shard] = await Promise.all([
    startConfigRole(settings, configWiring),
    startShardRole(SHARD, settings, shardWiring),
  ]);
  const network = local.join("router");
  await enrolShards(dir, layout, network);
  const { uri, http, reload, stop } = await startRouterRole(settings, {
    network,
    config: [configWiring.network.address],
    log: createLog("router", logLevel),
    tags: {},
    scratchDir: join(dir, memberName("router", 0)),
  });
  return {
    ready: { uri, http },
    greeting: clientGreeting(`Sherd is ready, with its data in ${dir}.`, uri, http),
    reload,
    async stop() {
      await stop();
      await config.stop();
      await shard.stop();
    },
  };
}
