import { Code, field, SherdError } from "@sherd/document";
import { type ClusterTime, fromTimestamp } from "@sherd/protocol";

const READ_LEVELS = ["local", "available", "majority", "linearizable", "snapshot", "serializable"] as const;
export type ReadLevel = (typeof READ_LEVELS)[number];

export const PROVENANCE = field
  .choice(["clientSupplied", "implicitDefault", "customDefault", "getLastErrorDefaults", "internalWriteDefault"])
  .noEffect("it only says where the concern came from");

export interface ReadConcern {
  readonly level: ReadLevel;
  readonly afterClusterTime?: ClusterTime;
  /** The time of a snapshot read, if the client chose it. */
  readonly atClusterTime?: ClusterTime;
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
    if (at !== undefined) {
      if (level === "snapshot" && after === undefined && fromTimestamp(at) > 0)
        return { level, atClusterTime: fromTimestamp(at) };
      throw new SherdError(
        Code.InvalidOptions,
        "atClusterTime needs a time above zero, the level snapshot and no afterClusterTime",
      );
    }
    if (after === undefined) return { level };
    if (level === "available" || level === "linearizable" || fromTimestamp(after) === 0) {
      throw new SherdError(
        Code.InvalidOptions,
        "afterClusterTime needs a time above zero and the level local, majority or snapshot",
      );
    }
    return { level, afterClusterTime: fromTimestamp(after) };
  });
