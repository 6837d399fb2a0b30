import { Code, notSupported, SherdError } from "@sherd/document";
import { type ClusterTime, fromTimestamp } from "@sherd/protocol";
import type { Arguments } from "./arguments.ts";

const READ_LEVELS = ["local", "available", "majority", "linearizable", "snapshot"] as const;
export type ReadLevel = (typeof READ_LEVELS)[number];

export const PROVENANCES = [
  "clientSupplied",
  "implicitDefault",
  "customDefault",
  "getLastErrorDefaults",
  "internalWriteDefault",
];

export interface ReadConcern {
  readonly level: ReadLevel;
  readonly afterClusterTime?: ClusterTime;
}

export const LOCAL: ReadConcern = { level: "local" };

/**
 * A shard moves its clock up to the time it is asked for, and routers carry that to the others with every write. This
 * is well below what members take, so that no reader can bring one whose clock is slow to refuse those writes.
 */
const MAX_LEAD_SECONDS = 12 * 3600;

export function parseReadConcern(concern: Arguments, supported: readonly ReadLevel[] = ["local"]): ReadConcern {
  concern.allowOnly(["level", "afterClusterTime", "atClusterTime", "afterOpTime", "provenance"]);
  const level = concern.choice("level", READ_LEVELS) ?? "local";
  for (const name of ["afterClusterTime", "atClusterTime"])
    if (concern.document.get(name) === null) throw concern.mismatch(name, "a timestamp");
  const [after, at] = [concern.timestamp("afterClusterTime"), concern.timestamp("atClusterTime")];
  concern.choice("provenance", PROVENANCES);
  if (concern.object("afterOpTime") !== undefined) throw notSupported("readConcern.afterOpTime");
  if (!supported.includes(level)) {
    throw new SherdError(
      Code.InvalidOptions,
      `${concern.label}.level cannot be ${level}; it takes ${supported.join(", ")}`,
    );
  }
  if (at !== undefined)
    throw new SherdError(Code.InvalidOptions, "atClusterTime needs snapshot reads, which Sherd does not have");
  if (after === undefined) return { level };
  if (level === "available" || level === "linearizable" || fromTimestamp(after) === 0) {
    throw new SherdError(
      Code.InvalidOptions,
      "afterClusterTime needs a time above zero and the level local or majority",
    );
  }
  if (after.seconds > Date.now() / 1000 + MAX_LEAD_SECONDS)
    throw new SherdError(Code.BadValue, "afterClusterTime is more than 12 hours ahead of this router's clock");
  return { level, afterClusterTime: fromTimestamp(after) };
}
