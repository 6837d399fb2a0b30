import { Binary, Code, Doc, field, SherdError } from "@sherd/document";
import { databaseOf, RENAME_COLLECTION } from "@sherd/protocol";
import { isClusterCollection, isSystemCollection } from "../../execution/catalog/names.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { checkDatabaseName, checkNewNamespace, namespaceOf, splitNamespace } from "../../routing/namespace.ts";

function parseNamespace(namespace: string): string {
  const { database, collection } = splitNamespace(namespace);
  // A $ anywhere is left to `checkRenamable`, which has its own code for it.
  checkDatabaseName(database.replaceAll("$", "_"));
  return namespaceOf(database, collection);
}

function checkRenamable(namespace: string): void {
  try {
    checkNewNamespace(namespace);
  } catch (error) {
    throw new SherdError(Code.IllegalOperation, (error as SherdError).message);
  }
  if (isSystemCollection(namespace) || isClusterCollection(namespace) || namespace.startsWith("local.oplog.")) {
    throw new SherdError(
      Code.IllegalOperation,
      `${namespace} is a reserved name, so nothing can be renamed from it or to it`,
    );
  }
}

function parseDropTarget(value: boolean | Binary): boolean | Buffer {
  if (typeof value === "boolean") return value;
  if (!value.isUuid) throw new SherdError(Code.InvalidUUID, "a UUID is 16 bytes of subtype 4");
  return value.bytes;
}

/** A rename shows a collection to those who may read the new name. */
function authorize(operation: Operation, from: string, to: string, dropsTarget: boolean): void {
  if (dropsTarget) operation.require("dropCollection", to);
  const mayRename = databaseOf(from) === databaseOf(to) && operation.allows("renameCollectionSameDB", databaseOf(from));
  if (mayRename && (operation.allows("find", from) || !operation.allows("find", to))) return;
  for (const action of ["find", "dropCollection"] as const) operation.require(action, from);
  for (const action of ["insert", "createIndex"] as const) operation.require(action, to);
}

export const RENAME = defineCommand({
  name: "renameCollection",
  access: "authenticated",
  fields: {
    renameCollection: field.string.required().map(parseNamespace),
    to: field.string.required().map(parseNamespace),
    dropTarget: field
      .ofType("a boolean or a UUID", (given) => typeof given === "boolean" || given instanceof Binary)
      .strict()
      .map(parseDropTarget),
    stayTemp: field.boolean.noEffect("there are no temporary collections"),
    collectionUUID: field.uuid,
  },
  adminOnly: true,
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    const { renameCollection: from, to, dropTarget = false } = operation.args;
    const [source, target] = [databaseOf(from), databaseOf(to)];
    authorize(operation, from, to, dropTarget !== false);
    const request = { ...collectionRequest(operation, from), to, dropTarget };
    checkRenamable(from);
    checkRenamable(to);
    if (from === to) throw new SherdError(Code.IllegalOperation, "a collection cannot be renamed to its own name");
    if (source !== target && (request.uuid !== undefined || typeof request.dropTarget !== "boolean")) {
      throw new SherdError(Code.InvalidOptions, "a UUID can be given only for a rename within one database");
    }
    await askCoordinator(operation, RENAME_COLLECTION, request);
    return Doc.EMPTY;
  },
});
