import { createRequire } from "node:module";
import type { s2 } from "s2js";

let loaded: typeof s2 | undefined;

/** The S2 geometry library. It is large, so a thread loads it only when it first needs it. */
export function loadS2(): typeof s2 {
  loaded ??= createRequire(import.meta.url)("s2js").s2 as typeof s2;
  return loaded;
}
