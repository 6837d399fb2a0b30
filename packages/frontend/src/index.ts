export { ROUTES } from "./http/route-table.ts";
export { type RunningRouter, startRouter } from "./start-router.ts";
