import { Code, Doc, integer, SherdError } from "@sherd/document";
import { MOVE_RANGE } from "@sherd/protocol";
import type { Command } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { MANAGE, parseChunkSelector, requireOneOf, subjectNamespace } from "./sharding-arguments.ts";

// Every migration does what `forceJumbo` and `secondaryThrottle` ask for: it moves a jumbo chunk, and each batch waits
// for a majority. So they are only checked for their type.

export const MOVE_CHUNK: Command = {
  name: "moveChunk",
  aliases: ["movechunk"],
  ...MANAGE,
  fields: ["find", "bounds", "to", "_waitForDelete", "waitForDelete", "forceJumbo", "_secondaryThrottle"],
  async run(operation) {
    const { args } = operation;
    const namespace = subjectNamespace(operation);
    requireOneOf(args, ["find", "bounds"]);
    args.flag("forceJumbo");
    args.flag("_secondaryThrottle");
    await askCoordinator(operation, MOVE_RANGE, {
      namespace,
      what: parseChunkSelector(args),
      to: args.string("to") ?? args.missing("to"),
      waitForDelete: args.flag("_waitForDelete") ?? args.flag("waitForDelete") ?? false,
    });
    return Doc.of({ millis: integer(Date.now() - operation.startedAt) });
  },
};

export const MOVE_RANGE_COMMAND: Command = {
  name: "moveRange",
  ...MANAGE,
  fields: ["min", "max", "toShard", "waitForDelete", "forceJumbo", "secondaryThrottle"],
  async run(operation) {
    const { args } = operation;
    const namespace = subjectNamespace(operation);
    const [minBound, maxBound] = [args.object("min"), args.object("max")];
    if (minBound === undefined && maxBound === undefined)
      throw new SherdError(Code.InvalidOptions, "moveRange needs min, max or both");
    args.flag("forceJumbo");
    args.flag("secondaryThrottle");
    await askCoordinator(operation, MOVE_RANGE, {
      namespace,
      what: { kind: "range", minBound, maxBound },
      to: args.string("toShard") ?? args.missing("toShard"),
      waitForDelete: args.flag("waitForDelete") ?? false,
    });
    return Doc.EMPTY;
  },
};
