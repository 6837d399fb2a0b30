// `cluster.json`: the members whose data a folder holds, under the addresses by which their sets know them.

import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { CONFIG_SET, type Member, type Tags } from "@sherd/protocol";
import { FORMAT_VERSION, replaceFile } from "@sherd/storage";
import type { MemberPlan } from "./cluster-types.ts";
import type { Plan } from "./topology.ts";

const LAYOUT_FILE = "cluster.json";

export interface ShardLayout {
  readonly name: string;
  readonly members: readonly Member[];
  readonly zones: readonly string[];
  /** It was added to the catalog once, and must not be added again after `removeShard`. */
  readonly enrolled: boolean;
}

export interface Layout {
  readonly config: readonly Member[];
  readonly shards: readonly ShardLayout[];
  readonly routers?: readonly Tags[];
  /** The etcd URL, if the catalog is kept there. */
  readonly catalog?: string;
}

/** A node's name, and its folder's. */
export function memberName(set: string, position: number): string {
  return `${set}-${position}`;
}

/** None for a new folder. */
export async function readLayout(dir: string, catalog: string | undefined): Promise<Layout | undefined> {
  const file = join(dir, LAYOUT_FILE);
  const text = await readFile(file, "utf8").catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw Object.assign(error, { path: dir });
  });
  if (text === undefined) return undefined;
  let saved: Layout & { format: number };
  try {
    saved = JSON.parse(text);
  } catch (error) {
    throw new Error(`${file} is damaged: ${(error as Error).message}`);
  }
  if (saved.format > FORMAT_VERSION)
    throw new Error(`${file} has format ${saved.format}, and this Sherd reads up to ${FORMAT_VERSION}. Upgrade Sherd`);
  if ((saved.catalog === undefined) !== (catalog === undefined))
    throw new Error(`${dir} was made ${catalog ? "without" : "with"} --catalog, and cannot change that`);
  return saved;
}

export async function writeLayout(dir: string, layout: Layout): Promise<void> {
  await mkdir(dir, { recursive: true });
  const text = `${JSON.stringify({ ...layout, format: FORMAT_VERSION }, null, 2)}\n`;
  try {
    replaceFile(join(dir, LAYOUT_FILE), text);
  } catch (error) {
    throw Object.assign(error as Error, { path: dir });
  }
}

export function membersOf({ config, shards }: Layout): Member[] {
  return [...config, ...shards.flatMap(({ members }) => members)];
}

/** A folder can gain shards and change its routers. Its sets change their members by command, while they run. */
export function extendLayout(saved: Layout | undefined, plan: Plan, newAddress: () => string): Layout {
  const settle = (set: string, wanted: Required<MemberPlan>[], known: readonly Member[] | undefined): Member[] => {
    if (known === undefined) return wanted.map((member) => ({ address: newAddress(), ...member }));
    const settings = known.map(({ priority, tags }) => ({ priority, tags }));
    if (isDeepStrictEqual(settings, wanted)) return [...known];
    throw new Error(`the folder's set ${set} was made with other members (${known.length} of them). ${RESUME_HINT}`);
  };
  const dropped = saved?.shards.find(({ name }) => !plan.shards.some((shard) => shard.name === name));
  if (dropped)
    throw new Error(`the folder holds the shard ${dropped.name}, which these flags leave out. ${RESUME_HINT}`);
  return {
    config: settle(CONFIG_SET, plan.config, saved?.config),
    shards: plan.shards.map(({ name, members, zones }) => {
      const known = saved?.shards.find((shard) => shard.name === name);
      if (known && !isDeepStrictEqual(known.zones, zones))
        throw new Error(`the folder's shard ${name} was made with other zones; use addShardToZone. ${RESUME_HINT}`);
      return { name, members: settle(name, members, known?.members), zones, enrolled: known?.enrolled ?? false };
    }),
    routers: plan.routers,
  };
}

const RESUME_HINT = "Leave out --shards, --replicas and --file to resume it as it is, or choose another --dir";
