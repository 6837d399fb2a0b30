export { ACCUMULATOR_NAMES } from "../accumulators/table.ts";
export { EMPTY_STAGE_NAMES, STAGE_NAMES, UNSUPPORTED_STAGE_NAMES } from "../stages/table.ts";
export { WINDOW_OPERATOR_NAMES } from "../window/table.ts";
export type { Batches, ClusterHost, Namespace, PipelineHost, SpillFile } from "./host.ts";
export { MEMORY_LIMIT_BYTES } from "./memory.ts";
export { mergeSorted } from "./merge-inputs.ts";
export { compileDocumentStages, type PipelineOptions, parsePipeline } from "./parse.ts";
export type { LeadingQuery, Pipeline } from "./pipeline.ts";
export { oneBatch } from "./run.ts";
