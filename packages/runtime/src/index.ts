export { loadAddon } from "./addon.ts";
export { Budget, DEFAULT_LIMITS, GAVE_WAY, GaveWay, type Limits, STEPS_PER_CHECK } from "./budget.ts";
export { type CancelTimer, type Clock, SYSTEM_CLOCK } from "./clock.ts";
export type { FailPoints } from "./fail-points.ts";
export { collectGarbage } from "./heap.ts";
export { invariant, onBrokenInvariant } from "./invariant.ts";
export { type Runtime, SYSTEM_RUNTIME } from "./runtime.ts";
export { SlotList } from "./slot-list.ts";
export { Wakeups } from "./wakeups.ts";
