import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/**
 * Named places between the steps of a protocol, at which a test can hold a node and then crash it or cut it off.
 * A name is the protocol and the step just completed, as in `migration.frozen`.
 */
export interface FailPoints {
  /** The caller awaits the result before it takes the next step. */
  reach(name: string): Promise<void> | undefined;
}

export const NO_FAIL_POINTS: FailPoints = { reach: () => undefined };

const POLL_MS = 5;

/**
 * Fail points that a test in another process controls. A node that reaches a point while `folder` has a file of the
 * point's name writes its process id to `<name>.reached`, and its thread stands still until the first file is removed.
 */
export function failPointsInFolder(folder: string): FailPoints {
  return {
    reach(name) {
      const file = join(folder, name);
      if (!existsSync(file)) return;
      writeFileSync(`${file}.reached`, String(process.pid));
      while (existsSync(file)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
    },
  };
}
