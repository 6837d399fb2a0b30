export { commandTable } from "./commands/table.ts";
export { ROUTES } from "./http/route-table.ts";
export type { RouterOptions } from "./router.ts";
export { type RunningRouter, type StartRouterOptions, startRouter } from "./start-router.ts";
