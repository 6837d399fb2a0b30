// `cluster.json`: the members whose data a folder holds, under the addresses by which their sets know them.

import { mkdir, readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { CONFIG_SET, type Member, type Tags } from "@sherd/protocol";
import { FORMAT_VERSION, replaceFile } from "@sherd/storage";
import { isAddress } from "@sherd/transport";
import type { MemberPlan } from "./cluster-types.ts";
import { type Plan, shardName } from "./topology.ts";

const LAYOUT_FILE = "cluster.json";
const MEND_HINT = "Put it back from a copy, or write it again as the manual's page on the disk format says";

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

const isName = (value: unknown): boolean => typeof value === "string" && /^[\x21-\x7e]+$/.test(value);
const isSet = (members: readonly Member[]): boolean =>
  members.length > 0 && members.every((each) => isName(each.address) && each.priority >= 0 && each.tags !== undefined);

function parseLayout(bytes: Buffer, file: string): Layout & { readonly format: number } {
  try {
    const saved = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
    if (saved.format > FORMAT_VERSION) return saved;
    const isShard = ({ name, members, zones }: ShardLayout): boolean =>
      isName(name) && isSet(members) && Array.isArray(zones);
    if (saved.format >= 1 && isSet(saved.config) && saved.shards.every(isShard)) return saved;
    throw new Error("a field is missing or wrong");
  } catch (error) {
    throw new Error(`${file} is damaged (${(error as Error).message}). ${MEND_HINT}`);
  }
}

/** A catalog that began anew would show an empty cluster, with all the data still in its shards. */
async function checkCatalog(dir: string, { config, shards, catalog }: Layout): Promise<void> {
  if (catalog !== undefined || config.length > 1 || !shards.some(({ enrolled }) => enrolled)) return;
  const folder = join(dir, memberName(CONFIG_SET, 0));
  if ((await listFolder(folder)).length > 0) return;
  throw new Error(`${folder} is missing or empty, and held the catalog. Put it back from a copy, or restore a backup`);
}

function listFolder(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: NodeJS.ErrnoException) =>
    error.code === "ENOENT" ? [] : Promise.reject(error),
  );
}

/** None for a new folder. */
export async function readLayout(dir: string, catalog: string | undefined): Promise<Layout | undefined> {
  const file = join(dir, LAYOUT_FILE);
  const names = await listFolder(dir);
  if (!names.includes(LAYOUT_FILE)) {
    if (!names.includes(memberName(CONFIG_SET, 0)) && !names.includes(memberName(shardName(0), 0))) return undefined;
    throw new Error(`${file} is missing, but members' folders are there. ${MEND_HINT}`);
  }
  const saved = parseLayout(await readFile(file), file);
  if (saved.format > FORMAT_VERSION)
    throw new Error(`${file} has format ${saved.format}, and this Sherd reads up to ${FORMAT_VERSION}. Upgrade Sherd`);
  if ((saved.catalog === undefined) !== (catalog === undefined))
    throw new Error(`${dir} was made ${catalog ? "without" : "with"} --catalog, and cannot change that`);
  await checkCatalog(dir, saved);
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

/** What a folder has, without the addresses. */
export function planOfLayout({ config, shards, routers = [{}] }: Layout): Plan {
  const plansOf = (members: readonly Member[]): Required<MemberPlan>[] =>
    members.map(({ priority, tags }) => ({ priority, tags }));
  return {
    config: plansOf(config),
    shards: shards.map(({ name, members, zones }) => ({ name, members: plansOf(members), zones: [...zones] })),
    routers,
  };
}

/**
 * A folder can gain shards and members, and change its routers. Other changes to its sets are made by command, while
 * they run. A member of `sherd start` gets an address at which others can reach it.
 */
export function extendLayout(saved: Layout | undefined, plan: Plan, newAddress: () => string): Layout {
  const settle = (set: string, wanted: Required<MemberPlan>[], known: readonly Member[] = []): Member[] => {
    if (!known.every(({ priority, tags }, position) => isDeepStrictEqual({ priority, tags }, wanted[position]))) {
      throw new Error(`the folder's set ${set} was made with other members (${known.length} of them). ${RESUME_HINT}`);
    }
    return wanted.map((member, position) => {
      const address = known[position]?.address;
      return { address: address !== undefined && isAddress(address) ? address : newAddress(), ...member };
    });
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
