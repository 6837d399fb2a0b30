import { Doc } from "@sherd/document";
import { MERGE_CHUNKS, SPLIT_CHUNK } from "@sherd/protocol";
import type { Command } from "../../execution/operations/command.ts";
import { askCoordinator, newRequestId } from "../../execution/operations/coordinator-calls.ts";
import { MANAGE, parseBounds, parseChunkSelector, requireOneOf, subjectNamespace } from "./sharding-arguments.ts";

export const SPLIT: Command = {
  name: "split",
  ...MANAGE,
  fields: ["find", "bounds", "middle"],
  async run(operation) {
    const { args } = operation;
    const namespace = subjectNamespace(operation);
    requireOneOf(args, ["find", "bounds", "middle"]);
    const bound = args.object("middle");
    const at = bound ? ({ kind: "middle", bound } as const) : parseChunkSelector(args);
    await askCoordinator(operation, SPLIT_CHUNK, { requestId: newRequestId(), namespace, at });
    return Doc.EMPTY;
  },
};

export const MERGE_CHUNKS_COMMAND: Command = {
  name: "mergeChunks",
  ...MANAGE,
  fields: ["bounds"],
  async run(operation) {
    const namespace = subjectNamespace(operation);
    const bounds = parseBounds(operation.args) ?? operation.args.missing("bounds");
    await askCoordinator(operation, MERGE_CHUNKS, { namespace, ...bounds });
    return Doc.EMPTY;
  },
};
