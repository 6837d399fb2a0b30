import { Doc } from "@sherd/document";
import { databaseOf, SET_SHARD_ZONE, UPDATE_ZONE_RANGE } from "@sherd/protocol";
import type { Command } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { checkNewNamespace } from "../../routing/namespace.ts";
import { checkUserDatabase, MANAGE, subjectNamespace, subjectOf } from "./sharding-arguments.ts";

function membershipCommand(name: string, member: boolean): Command {
  return {
    name,
    aliases: [name.toLowerCase()],
    ...MANAGE,
    fields: ["zone"],
    async run(operation) {
      const zone = operation.args.string("zone") ?? operation.args.missing("zone");
      await askCoordinator(operation, SET_SHARD_ZONE, { shard: subjectOf(operation), zone, member });
      return Doc.EMPTY;
    },
  };
}

const UPDATE_ZONE_KEY_RANGE: Command = {
  name: "updateZoneKeyRange",
  ...MANAGE,
  fields: ["min", "max", "zone"],
  async run(operation) {
    const { args } = operation;
    const namespace = subjectNamespace(operation);
    checkUserDatabase(databaseOf(namespace));
    checkNewNamespace(namespace);
    await askCoordinator(operation, UPDATE_ZONE_RANGE, {
      namespace,
      minBound: args.object("min") ?? args.missing("min"),
      maxBound: args.object("max") ?? args.missing("max"),
      zone: args.document.has("zone") ? (args.string("zone") ?? null) : args.missing("zone"),
    });
    return Doc.EMPTY;
  },
};

export const ZONE_COMMANDS: readonly Command[] = [
  membershipCommand("addShardToZone", true),
  membershipCommand("removeShardFromZone", false),
  UPDATE_ZONE_KEY_RANGE,
];
