// For the benchmarks and tests. What the published package exports is in library.ts.

export { type Database, openDatabase } from "./bench/database.ts";
export { type BenchDocument, documentAt } from "./bench/documents.ts";
export { formatRate, formatTable, type Measurement, measure, median, medianOf, settle } from "./bench/measure.ts";
export { DocumentTable, type Table } from "./bench/table.ts";
export { loadTable, type Scale, WORKLOADS, type Workload, WorkloadRunner } from "./bench/workloads.ts";
export { PROGRAM } from "./installation.ts";
export * from "./library.ts";
