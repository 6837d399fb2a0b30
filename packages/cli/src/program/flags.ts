// Parsers for the values of flags.
import type { Member, Tags } from "@sherd/protocol";
import { isAddress } from "@sherd/transport";
import { InvalidArgumentError, type Option } from "commander";

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function positiveNumber(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Give a number above 0.");
}

export const portNumber: (text: string) => number = wholeNumber(0, 65_535);

const collectors = new WeakSet<object>();

/** Collects the values of a flag that may be given many times. */
export function repeated<T>(parse: (text: string) => T): (text: string, earlier: readonly T[] | undefined) => T[] {
  const collect = (text: string, earlier: readonly T[] = []): T[] => [...earlier, parse(text)];
  collectors.add(collect);
  return collect;
}

export function isRepeated({ parseArg }: Option): boolean {
  return parseArg !== undefined && collectors.has(parseArg);
}

export function address(text: string): string {
  if (isAddress(text)) return text;
  throw new InvalidArgumentError(`Give an address as HOST:PORT, not ${JSON.stringify(text)}.`);
}

/** `NAME=VALUE`, where `%2C` and `%3D` stand for a comma and an equals sign. */
export function pair(text: string): [string, string] {
  const parts = text.split("=");
  if (parts.length !== 2 || parts[0] === "" || /%(?![0-9a-f]{2})/i.test(text))
    throw new InvalidArgumentError(`Give NAME=VALUE, not ${JSON.stringify(text)}.`);
  return [decodeURIComponent(parts[0]), decodeURIComponent(parts[1])];
}

export function formatPairs(tags: Tags): string[] {
  return Object.entries(tags).map((entry) => entry.map(encodeURIComponent).join("="));
}

/** `HOST:PORT[,priority=N][,TAG=VALUE]…` */
export function member(text: string): Member {
  const [where, ...settings] = text.split(",");
  const { priority = "1", ...tags } = Object.fromEntries(settings.map(pair));
  if (!/^\d+(\.\d+)?$/.test(priority) || Number(priority) > 1000)
    throw new InvalidArgumentError("A priority is a number from 0 to 1000.");
  return { address: where.startsWith("local:") ? where : address(where), priority: Number(priority), tags };
}

export function formatMember({ address, priority, tags }: Member): string {
  return [address, `priority=${priority}`, ...formatPairs(tags)].join(",");
}
