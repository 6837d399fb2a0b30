import { Doc, field } from "@sherd/document";
import { databaseOf, SET_SHARD_ZONE, UPDATE_ZONE_RANGE } from "@sherd/protocol";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { checkNewNamespace } from "../../routing/namespace.ts";
import { checkUserDatabase, MANAGE, NAME, NAMESPACE } from "./sharding-arguments.ts";

function membershipCommand(name: string, member: boolean): Command {
  return defineCommand({
    name,
    aliases: [name.toLowerCase()],
    access: "enableSharding",
    ...MANAGE,
    fields: { [name]: NAME, zone: NAME },
    async run(operation) {
      const { [name]: shard, zone } = operation.args;
      await askCoordinator(operation, SET_SHARD_ZONE, { shard, zone, member });
      return Doc.EMPTY;
    },
  });
}

const UPDATE_ZONE_KEY_RANGE = defineCommand({
  name: "updateZoneKeyRange",
  access: "enableSharding",
  namesTarget: true,
  ...MANAGE,
  fields: {
    updateZoneKeyRange: NAMESPACE,
    min: field.document.required(),
    max: field.document.required(),
    zone: field.any.required().map((zone, label) => field.string.read(zone, label) ?? null),
  },
  async run(operation) {
    const { updateZoneKeyRange: namespace, min: minBound, max: maxBound, zone } = operation.args;
    checkUserDatabase(databaseOf(namespace));
    checkNewNamespace(namespace);
    await askCoordinator(operation, UPDATE_ZONE_RANGE, { namespace, minBound, maxBound, zone });
    return Doc.EMPTY;
  },
});

export const ZONE_COMMANDS: readonly Command[] = [
  membershipCommand("addShardToZone", true),
  membershipCommand("removeShardFromZone", false),
  UPDATE_ZONE_KEY_RANGE,
];
