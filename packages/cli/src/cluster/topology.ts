// The nodes that a cluster on one machine should have.
import type { Tags } from "@sherd/protocol";
import { readText } from "../program/flag-sources.ts";
import type { MemberPlan, Topology } from "./cluster-types.ts";

/** A topology with nothing left out. */
export interface Plan {
  readonly shards: readonly { name: string; members: Required<MemberPlan>[]; zones: string[] }[];
  readonly config: Required<MemberPlan>[];
  readonly routers: readonly Tags[];
}

export const MAX_SET_MEMBERS = 7;

export function shardName(position: number): string {
  return `shard${String(position).padStart(4, "0")}`;
}

export function uniformTopology(shards: number, replicas: number): Topology {
  const members = Array.from({ length: replicas }, () => ({}));
  return { shards: Array.from({ length: shards }, () => ({ members })), config: { members } };
}

/** What a folder has, with as many shards and members as are given. A new folder has two shards of one member. */
export function resizeTopology(saved: Plan | undefined, shards?: number, replicas?: number): Topology {
  if (saved === undefined) return uniformTopology(shards ?? 2, replicas ?? 1);
  const resize = (members: readonly MemberPlan[]): MemberPlan[] =>
    Array.from({ length: replicas ?? members.length }, (_, position) => members[position] ?? {});
  return {
    shards: Array.from({ length: shards ?? saved.shards.length }, (_, position) => {
      const known = saved.shards[position];
      return { ...known, members: resize(known?.members ?? saved.config.map(() => ({}))) };
    }),
    config: { members: resize(saved.config) },
    routers: saved.routers.map((tags) => ({ tags })),
  };
}

export function readTopology(file: string): Topology {
  const text = readText(file);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${file} is no JSON: ${(error as Error).message}`);
  }
}

function invalid(where: string, problem: string): never {
  throw new Error(`the topology is not valid: ${where} ${problem}`);
}

function fieldsOf(value: unknown, where: string, known?: readonly string[]): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) invalid(where, "must be an object");
  const stray = known && Object.keys(value).find((name) => !known.includes(name));
  if (stray !== undefined) invalid(where, `takes ${known?.join(", ")}, not ${JSON.stringify(stray)}`);
  return value as Record<string, unknown>;
}

function listOf<T>(value: unknown, where: string, parse: (item: unknown, where: string, position: number) => T): T[] {
  if (!Array.isArray(value) || value.length === 0) invalid(where, "must be a list of at least one");
  return value.map((item, position) => parse(item, `${where}[${position}]`, position));
}

function parseText(value: unknown, where: string): string {
  return typeof value === "string" && value !== "" ? value : invalid(where, "must be a string that is not empty");
}

function parseTags(value: unknown, where: string): Tags {
  const tags = Object.entries(fieldsOf(value ?? {}, where));
  if (tags.some(([name]) => name === "priority" || name === ""))
    invalid(where, 'cannot have the name "priority" or ""');
  return Object.fromEntries(tags.map(([name, text]) => [name, parseText(text, `${where}.${name}`)]));
}

function parseMembers(value: unknown, where: string): Required<MemberPlan>[] {
  const members = listOf(value ?? [{}], where, (item, at) => {
    const { priority = 1, tags } = fieldsOf(item, at, ["priority", "tags"]);
    if (typeof priority !== "number" || !(priority >= 0 && priority <= 1000))
      invalid(`${at}.priority`, "must be a number from 0 to 1000");
    return { priority, tags: parseTags(tags, `${at}.tags`) };
  });
  if (members.length > MAX_SET_MEMBERS) invalid(where, `has more than ${MAX_SET_MEMBERS}`);
  if (members.every(({ priority }) => priority === 0)) invalid(where, "needs one with a priority above 0");
  return members;
}

export function planOf(topology: Topology): Plan {
  const { shards, config = {}, routers = [{}] } = fieldsOf(topology, "its top", ["shards", "config", "routers"]);
  const taken = new Set(["config", "router"]);
  return {
    shards: listOf(shards, "shards", (item, where, position) => {
      const { name = shardName(position), members, zones = [] } = fieldsOf(item, where, ["name", "members", "zones"]);
      // The name becomes a folder's, also where letter case tells no two apart.
      if (typeof name !== "string" || !/^\w[\w-]{0,62}$/.test(name))
        invalid(`${where}.name`, "must be 1 to 63 letters, digits, _ or -");
      if (taken.has(name.toLowerCase())) invalid(`${where}.name`, `is taken: ${name}`);
      taken.add(name.toLowerCase());
      const noZones = Array.isArray(zones) && zones.length === 0;
      return {
        name,
        members: parseMembers(members, `${where}.members`),
        zones: noZones ? [] : listOf(zones, `${where}.zones`, parseText),
      };
    }),
    config: parseMembers(fieldsOf(config, "config", ["members"]).members, "config.members"),
    routers: listOf(routers, "routers", (item, where) =>
      parseTags(fieldsOf(item, where, ["tags"]).tags, `${where}.tags`),
    ),
  };
}
