import { Code, Doc, equals, type FieldValues, field, missingField, SherdError } from "@sherd/document";
import type { IndexSpecification } from "@sherd/protocol";
import {
  CREATE_COLLECTION,
  CREATE_VIEW,
  defineKind,
  ID_PATTERN,
  isViewList,
  KIND_FIELDS,
  validationOf,
} from "@sherd/protocol";
import { parseCollation } from "@sherd/query";
import { checkCreatable, isSystemCollection } from "../../execution/catalog/names.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import { deferDefinition, notInTransaction } from "../../execution/operations/deferred-definitions.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { INDEX_SPECIFICATION, STORAGE_ENGINE } from "./index-specification.ts";
import { parseValidationOptions, VALIDATION_FIELDS } from "./validation-options.ts";
import { parseViewOn, parseViewStages } from "./view-options.ts";

export const CREATE_FIELDS = {
  ...VALIDATION_FIELDS,
  collation: field.document,
  idIndex: INDEX_SPECIFICATION,
  flags: field.number.noEffect("it set the padding of a storage engine that old dumps come from"),
  viewOn: field.string,
  pipeline: field.array,
  ...KIND_FIELDS,
  encryptedFields: field.document.refused("Queryable encryption"),
  changeStreamPreAndPostImages: field.nested({ enabled: field.boolean.required() }),
  storageEngine: STORAGE_ENGINE,
  indexOptionDefaults: field.nested({ storageEngine: STORAGE_ENGINE }).noEffect("Sherd stores everything in LevelDB"),
};
type Arguments = FieldValues<typeof CREATE_FIELDS>;

const VALIDATION_NAMES = Object.keys(VALIDATION_FIELDS) as (keyof Arguments)[];

function refuseOptions(args: Arguments, names: readonly (keyof Arguments)[], subject: string): void {
  const stray = names.find((name) => args[name] !== undefined);
  if (stray) throw new SherdError(Code.InvalidOptions, `${stray} does not apply to ${subject}`);
}

/** `idIndex` can only describe the index that the collection gets anyway. Restore tools send it. */
function checkIdIndex(index: IndexSpecification, collation: Doc | undefined): void {
  if (!equals(index.key, ID_PATTERN)) throw new SherdError(Code.BadValue, "the key of idIndex must be {_id: 1}");
  if (index.collation !== undefined && !equals(index.collation ?? undefined, collation)) {
    throw new SherdError(Code.BadValue, "idIndex must have the collection's collation");
  }
}

async function create(operation: Operation<Arguments>): Promise<void> {
  const { args, namespace } = operation;
  // An insert would make the collection too.
  if (args.viewOn !== undefined || args.capped || !operation.allows("insert", namespace))
    operation.require("createCollection", namespace);
  if (!isViewList(namespace)) checkCreatable(namespace);
  const kind = defineKind(args);
  const validation = validationOf(parseValidationOptions(operation, namespace));
  const { collation: given, idIndex } = args;
  if (given?.isEmpty) missingField("create.collation.locale");
  const collation = parseCollation(given);
  const viewOn = parseViewOn(operation);
  const stages = parseViewStages(operation, collation);
  if (operation.transaction && (viewOn !== undefined || kind !== undefined))
    throw notInTransaction("create anything but an ordinary collection");
  if (viewOn !== undefined) {
    refuseOptions(
      args,
      ["idIndex", "changeStreamPreAndPostImages", ...VALIDATION_NAMES],
      "a view, which stores no documents",
    );
    if (isSystemCollection(namespace))
      throw new SherdError(Code.InvalidNamespace, 'the name of a view cannot start with "system."');
    await askCoordinator(operation, CREATE_VIEW, {
      namespace,
      viewOn,
      pipeline: [],
      reads: [],
      ...stages,
      collation: collation?.spec,
    });
    return;
  }
  if (stages !== undefined) throw new SherdError(Code.InvalidOptions, "pipeline needs viewOn");
  if (idIndex !== undefined) checkIdIndex(idIndex, collation?.spec);
  // The list of views is made from the catalog, so there is nothing to store for it.
  if (isViewList(namespace)) refuseOptions(args, ["collation", ...VALIDATION_NAMES], "the list of views");
  else if (!(await deferDefinition(operation)))
    await askCoordinator(operation, CREATE_COLLECTION, {
      namespace,
      collation: given && (collation?.spec ?? null),
      validation,
      kind,
      keepsImages: args.changeStreamPreAndPostImages?.enabled || undefined,
      implicit: false,
    });
}

export const CREATE = defineCommand({
  name: "create",
  access: "authenticated",
  fields: CREATE_FIELDS,
  inTransaction: "runs",
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    await create(operation);
    return Doc.EMPTY;
  },
});
