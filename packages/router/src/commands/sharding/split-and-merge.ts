import { Doc, field } from "@sherd/document";
import { MERGE_CHUNKS, SPLIT_CHUNK } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, newRequestId } from "../../execution/operations/coordinator-calls.ts";
import { BOUNDS, chunkSelector, MANAGE, NAMESPACE, requireOneOf } from "./sharding-arguments.ts";

export const SPLIT = defineCommand({
  name: "split",
  access: "splitChunk",
  namesTarget: true,
  ...MANAGE,
  fields: { split: NAMESPACE, find: field.document, bounds: BOUNDS, middle: field.document },
  async run(operation) {
    const { split: namespace, middle: bound } = operation.args;
    requireOneOf(operation, ["find", "bounds", "middle"]);
    const at = bound ? ({ kind: "middle", bound } as const) : chunkSelector(operation.args);
    await askCoordinator(operation, SPLIT_CHUNK, { requestId: newRequestId(), namespace, at });
    return Doc.EMPTY;
  },
});

export const MERGE_CHUNKS_COMMAND = defineCommand({
  name: "mergeChunks",
  access: "splitChunk",
  namesTarget: true,
  ...MANAGE,
  fields: { mergeChunks: NAMESPACE, bounds: BOUNDS.required() },
  async run(operation) {
    const { mergeChunks: namespace, bounds } = operation.args;
    await askCoordinator(operation, MERGE_CHUNKS, { namespace, ...bounds });
    return Doc.EMPTY;
  },
});
