import { Code, field, SherdError } from "@sherd/document";
import { type ClusterTime, fromTimestamp } from "@sherd/protocol";

const READ_LEVELS = ["local", "available", "majority", "linearizable", "snapshot"] as const;
export type ReadLevel = (typeof READ_LEVELS)[number];

export const PROVENANCE = field
  .choice(["clientSupplied", "implicitDefault", "customDefault", "getLastErrorDefaults", "internalWriteDefault"])
  .noEffect("it only says where the concern came from");

export interface ReadConcern {
  readonly level: ReadLevel;
  readonly afterClusterTime?: ClusterTime;
}

export const LOCAL: ReadConcern = { level: "local" };

export const READ_CONCERN = field
  .nested({
    level: field.choice(READ_LEVELS),
    afterClusterTime: field.timestamp.strict(),
    atClusterTime: field.timestamp.strict(),
    afterOpTime: field.document.refused("readConcern.afterOpTime"),
    provenance: PROVENANCE,
  })
  .map(({ level = "local", afterClusterTime: after, atClusterTime: at }): ReadConcern => {
    if (at !== undefined)
      throw new SherdError(Code.InvalidOptions, "atClusterTime needs snapshot reads, which Sherd does not have");
    if (after === undefined) return { level };
    if (level === "available" || level === "linearizable" || fromTimestamp(after) === 0) {
      throw new SherdError(
        Code.InvalidOptions,
        "afterClusterTime needs a time above zero and the level local or majority",
      );
    }
    return { level, afterClusterTime: fromTimestamp(after) };
  });
