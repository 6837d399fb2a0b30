import { Code, Doc, field, SherdError } from "@sherd/document";
import { DROP_COLLECTION, DROP_DATABASE } from "@sherd/protocol";
import { isClusterCollection, SYSTEM_DATABASES } from "../../execution/catalog/names.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest, newRequestId } from "../../execution/operations/coordinator-calls.ts";

export const DROP = defineCommand({
  name: "drop",
  access: "dropCollection",
  fields: { collectionUUID: field.uuid },
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    const { namespace } = operation;
    if (isClusterCollection(namespace))
      throw new SherdError(Code.IllegalOperation, `${namespace} shows the catalog and cannot be dropped`);
    const dropped = await askCoordinator(operation, DROP_COLLECTION, collectionRequest(operation));
    return dropped ? Doc.of({ nIndexesWas: dropped.indexes, ns: namespace }) : Doc.EMPTY;
  },
});

export const DROP_DATABASE_COMMAND = defineCommand({
  name: "dropDatabase",
  access: "dropDatabase",
  fields: { dropDatabase: field.count().required() },
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    const { args, database } = operation;
    if (args.dropDatabase !== 1) throw new SherdError(5255100, "the value of dropDatabase must be 1");
    if (SYSTEM_DATABASES.includes(database))
      throw new SherdError(Code.IllegalOperation, `the ${database} database cannot be dropped`);
    await askCoordinator(operation, DROP_DATABASE, { name: database, requestId: newRequestId() });
    return Doc.EMPTY;
  },
});
