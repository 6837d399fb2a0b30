import { Code, Doc, equals, notSupported, SherdError } from "@sherd/document";
import { CREATE_COLLECTION, CREATE_VIEW, ID_PATTERN, isViewList, validationOf } from "@sherd/protocol";
import { parseCollation } from "@sherd/query";
import { checkCreatable, isSystemCollection } from "../../execution/catalog/names.ts";
import type { Command } from "../../execution/operations/command.ts";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Arguments } from "../../execution/options/arguments.ts";
import { parseIndexSpecification } from "./index-specification.ts";
import { PARTLY_KNOWN_OPTIONS, refuseUnsupportedOptions } from "./unsupported-options.ts";
import { parseValidationOptions, VALIDATION_FIELDS } from "./validation-options.ts";
import { parseViewOn, parseViewStages } from "./view-options.ts";

function refuseOtherKinds(args: Arguments): void {
  if (args.flag("capped")) throw notSupported("A capped collection");
  if (args.value("clusteredIndex") !== false && args.object("clusteredIndex"))
    throw notSupported("A clustered collection");
  refuseUnsupportedOptions(args);
  const stray = ["size", "max", "expireAfterSeconds"].find((name) => args.numeric(name) !== undefined);
  if (stray)
    throw new SherdError(Code.InvalidOptions, `${stray} applies only to capped, clustered or time-series collections`);
}

function refuseOptions(args: Arguments, names: readonly string[], subject: string): void {
  const stray = names.find((name) => args.value(name) !== undefined);
  if (stray) throw new SherdError(Code.InvalidOptions, `${stray} does not apply to ${subject}`);
}

/** `idIndex` can only describe the index that the collection gets anyway. Restore tools send it. */
function checkIdIndex(idIndex: Doc, collation: Doc | undefined): void {
  const index = parseIndexSpecification(idIndex, "create.idIndex");
  if (!equals(index.key, ID_PATTERN)) throw new SherdError(Code.BadValue, "the key of idIndex must be {_id: 1}");
  if (index.collation !== undefined && !equals(index.collation ?? undefined, collation)) {
    throw new SherdError(Code.BadValue, "idIndex must have the collection's collation");
  }
}

async function create(operation: Operation): Promise<void> {
  const { args, namespace } = operation;
  if (!isViewList(namespace)) checkCreatable(namespace);
  refuseOtherKinds(args);
  const validation = validationOf(parseValidationOptions(operation, namespace));
  const given = args.nested("collation");
  if (given?.document.isEmpty) given.missing("locale");
  const collation = parseCollation(given?.document);
  const idIndex = args.object("idIndex");
  const viewOn = parseViewOn(operation);
  const stages = parseViewStages(operation, collation);
  if (viewOn !== undefined) {
    refuseOptions(args, ["idIndex", ...VALIDATION_FIELDS], "a view, which stores no documents");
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
  if (isViewList(namespace)) refuseOptions(args, ["collation", ...VALIDATION_FIELDS], "the list of views");
  else
    await askCoordinator(operation, CREATE_COLLECTION, {
      namespace,
      collation: given && (collation?.spec ?? null),
      validation,
      implicit: false,
    });
}

export const CREATE: Command = {
  name: "create",
  access: "define",
  fields: [
    ...VALIDATION_FIELDS,
    ...PARTLY_KNOWN_OPTIONS,
    "collation",
    "idIndex",
    "viewOn",
    "pipeline",
    "capped",
    "size",
    "max",
    "clusteredIndex",
    "expireAfterSeconds",
  ],
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    await create(operation);
    return Doc.EMPTY;
  },
};
