import { type Clock, SYSTEM_CLOCK } from "./clock.ts";
import { type FailPoints, failPointsInFolder, NO_FAIL_POINTS } from "./fail-points.ts";

/** What every role is given besides its network. */
export interface Runtime {
  readonly clock: Clock;
  readonly failPoints: FailPoints;
}

const failPointFolder = process.env.SHERD_FAIL_POINTS;

/** The runtime of a real node. It stops at fail points only if a test has named their folder in SHERD_FAIL_POINTS. */
export const SYSTEM_RUNTIME: Runtime = {
  clock: SYSTEM_CLOCK,
  failPoints: failPointFolder ? failPointsInFolder(failPointFolder) : NO_FAIL_POINTS,
};
