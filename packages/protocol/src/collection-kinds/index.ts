export { capOf, cappedOptions } from "./capped/capped.ts";
export { RECORD_NUMBER } from "./contract/kind.ts";
export * from "./requests.ts";
export * from "./table.ts";
