export { startConfig } from "./start-config.ts";
