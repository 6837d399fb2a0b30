// What the project's own benchmarks share with `sherd bench`.
export { openDatabase } from "./database.ts";
export { type BenchDocument, documentAt, textAt } from "./documents.ts";
export { formatRate, formatTable, type Measurement, measure, median, medianOf, settle } from "./measure.ts";
export { DocumentTable, type Table } from "./table.ts";
export { loadTable, type Scale, WORKLOADS, type Workload, WorkloadRunner } from "./workloads.ts";
