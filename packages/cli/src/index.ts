// For the benchmarks and tests. What the published package exports is in library.ts.

export * from "./library.ts";
export { PROGRAM } from "./program/installation.ts";
