export type { RouterOptions } from "./router.ts";
export { type RunningRouter, type StartRouterOptions, startRouter } from "./start-router.ts";
