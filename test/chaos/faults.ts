import { rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { ClusterNode } from "@sherd/cli";
import { type Stage, whenWhole } from "./stage.ts";

/** Does some harm to one set, lets it last, and undoes it. */
export type Fault = (stage: Stage, set: string) => Promise<void>;

/** Shorter than an election timeout about half of the time. */
function linger({ random }: Stage): Promise<void> {
  return sleep(random.pick([1000, 5000]) * (0.2 + 0.8 * random.fraction()));
}

async function victim(stage: Stage, set: string): Promise<ClusterNode> {
  const anyMember = stage.random.pick(stage.membersOf(set));
  return stage.random.chance(0.7) ? stage.cluster.primary(set) : anyMember;
}

async function killFor(stage: Stage, nodes: ClusterNode[]): Promise<void> {
  await Promise.all(nodes.map((node) => node.kill()));
  await linger(stage);
  await Promise.all(nodes.map((node) => node.start()));
}

function cutting(cut: (stage: Stage, node: string[], peers: string[]) => void): Fault {
  return async (stage, set) => {
    const peers = stage.membersOf(set).map(({ name }) => name);
    cut(stage, [(await victim(stage, set)).name], peers);
    await linger(stage);
    stage.links.heal(stage.random.chance(0.5));
  };
}

export const FAULTS: Record<string, Fault> = {
  kill: async (stage, set) => killFor(stage, [await victim(stage, set)]),
  "kill every member": (stage, set) => killFor(stage, stage.membersOf(set)),
  "kill a router": (stage) => killFor(stage, [stage.random.pick(stage.membersOf("router"))]),
  async freeze(stage, set) {
    const node = await victim(stage, set);
    node.freeze();
    await linger(stage);
    node.thaw();
  },
  async "stop cleanly"(stage, set) {
    const node = await victim(stage, set);
    await node.stop();
    await node.start();
  },
  async wipe(stage, set) {
    await whenWhole(stage, set);
    const node = await victim(stage, set);
    await node.kill();
    await rm(node.dir, { recursive: true });
    await node.start();
    await whenWhole(stage, set);
  },
  "cut from its set": cutting(({ links }, node, peers) => links.separate(node, peers)),
  "cut one way": cutting(({ links, random }, node, peers) =>
    random.chance(0.5) ? links.cut(node, peers) : links.cut(peers, node),
  ),
  "cut from everyone": cutting(({ links, cluster }, node) =>
    links.separate(
      node,
      cluster.nodes.map(({ name }) => name),
    ),
  ),
  /** One router then sees only the old primary, which is when a stale read could be served. */
  "cut off with one router": cutting(({ links }, node, peers) => {
    const others = peers.filter((peer) => peer !== node[0]);
    links.separate([...node, "router-0"], others);
  }),
};
