import { Code, Doc, field, SherdError } from "@sherd/document";
import { CONVERT_TO_CAPPED, KIND_FIELDS } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";

export const CONVERT_TO_CAPPED_COMMAND = defineCommand({
  name: "convertToCapped",
  access: "convertToCapped",
  fields: {
    size: field.count(),
    collectionUUID: field.uuid,
    max: field.number.noEffect("as in MongoDB, only collMod limits the count afterwards"),
  },
  takesWriteConcern: true,
  async run(operation) {
    const { size = 0 } = operation.args;
    if (size <= 0) throw new SherdError(Code.InvalidOptions, "convertToCapped needs a size above zero");
    const sizeBytes = KIND_FIELDS.size.read(BigInt(size), "convertToCapped.size") as number;
    await askCoordinator(operation, CONVERT_TO_CAPPED, { ...collectionRequest(operation), sizeBytes });
    return Doc.EMPTY;
  },
});
