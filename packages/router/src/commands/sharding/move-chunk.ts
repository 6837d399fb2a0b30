import { Code, Doc, field, integer, SherdError } from "@sherd/document";
import { MOVE_RANGE } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { BOUNDS, chunkSelector, MANAGE, NAME, NAMESPACE, requireOneOf } from "./sharding-arguments.ts";

const forceJumbo = field.flag.noEffect("a jumbo chunk moves like any other");
const secondaryThrottle = field.flag.noEffect("each batch of a migration waits for a majority");

export const MOVE_CHUNK = defineCommand({
  name: "moveChunk",
  aliases: ["movechunk"],
  access: "moveChunk",
  namesTarget: true,
  ...MANAGE,
  fields: {
    moveChunk: NAMESPACE,
    find: field.document,
    bounds: BOUNDS,
    to: NAME,
    _waitForDelete: field.flag,
    waitForDelete: field.flag,
    forceJumbo,
    _secondaryThrottle: secondaryThrottle,
  },
  async run(operation) {
    const { args } = operation;
    requireOneOf(operation, ["find", "bounds"]);
    const waitForDelete = args._waitForDelete ?? args.waitForDelete ?? false;
    await askCoordinator(operation, MOVE_RANGE, {
      namespace: args.moveChunk,
      what: chunkSelector(args),
      to: args.to,
      waitForDelete,
    });
    return Doc.of({ millis: integer(operation.router.clock.now() - operation.startedAt) });
  },
});

export const MOVE_RANGE_COMMAND = defineCommand({
  name: "moveRange",
  access: "moveChunk",
  namesTarget: true,
  ...MANAGE,
  fields: {
    moveRange: NAMESPACE,
    min: field.document,
    max: field.document,
    toShard: NAME,
    waitForDelete: field.flag,
    forceJumbo,
    secondaryThrottle,
  },
  async run(operation) {
    const { moveRange: namespace, min: minBound, max: maxBound, toShard: to, waitForDelete = false } = operation.args;
    if (minBound === undefined && maxBound === undefined)
      throw new SherdError(Code.InvalidOptions, "moveRange needs min, max or both");
    const what = { kind: "range", minBound, maxBound } as const;
    await askCoordinator(operation, MOVE_RANGE, { namespace, what, to, waitForDelete });
    return Doc.EMPTY;
  },
});
