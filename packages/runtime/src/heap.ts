import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Code, SherdError } from "@sherd/document";

/** Shares of V8's limit, at which it ends the process. The gap keeps collections from following one another. */
const COLLECTING_SHARE = 0.7;
const FAILING_SHARE = 0.6;

type Collect = (options?: { type: "minor" }) => void;

let collect: Collect | undefined;

/** The young generation alone takes about a twentieth of the time. */
export function collectGarbage(generation: "young" | "all" = "all"): void {
  if (collect === undefined) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as Collect;
  }
  if (generation === "young") collect({ type: "minor" });
  else collect();
}

function usedShare(): number {
  const { used_heap_size, heap_size_limit } = getHeapStatistics();
  return used_heap_size / heap_size_limit;
}

/** The last bound, for what no stage counts: the batches that a long chain of stages holds between them. */
export function checkHeap(): void {
  if (usedShare() <= COLLECTING_SHARE) return;
  collectGarbage();
  if (usedShare() <= FAILING_SHARE) return;
  throw new SherdError(
    Code.ExceededMemoryLimit,
    "The node is running out of memory: give the operation fewer stages or smaller documents",
  );
}
