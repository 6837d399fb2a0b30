export { type ConfigOptions, startConfig } from "./start-config.ts";
