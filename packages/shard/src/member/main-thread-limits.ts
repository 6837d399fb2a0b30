import type { Replica } from "@sherd/replication";
import type { Limits } from "@sherd/runtime";

const LIMITS_ALONE: Limits = { sliceMs: 8, stretchMs: 500 };
/** The other members give up on a primary after 1.4 s of silence, however busy its machine is. */
const LIMITS_IN_SET: Limits = { ...LIMITS_ALONE, starved: { clockMs: 700, processorMs: 50 } };

/** For work that must run on a member's main thread. */
export function mainThreadLimits(replica: Replica): Limits {
  return replica.voterCount > 1 ? LIMITS_IN_SET : LIMITS_ALONE;
}
