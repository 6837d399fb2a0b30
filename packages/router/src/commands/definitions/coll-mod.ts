import { Code, type FieldValues, field, SherdError } from "@sherd/document";
import { type IndexChange, KIND_CHANGES, MODIFY_COLLECTION } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";
import { CREATE_FIELDS } from "./create.ts";
import { MAX_TTL_SECONDS } from "./index-specification.ts";
import { parseValidationOptions, VALIDATION_FIELDS } from "./validation-options.ts";
import { authorizeViewChange, parseViewOn, parseViewStages } from "./view-options.ts";

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidOptions, message);
}

const INDEX_FIELDS = {
  name: field.string,
  keyPattern: field.document,
  expireAfterSeconds: field.count(),
  hidden: field.flag,
  unique: field.flag,
  prepareUnique: field.flag,
  global: field.flag,
  globalZone: field.string,
};

function parseIndexChange(args: FieldValues<typeof INDEX_FIELDS>, dryRun: boolean): IndexChange {
  const { name, keyPattern, expireAfterSeconds: seconds, hidden, unique, prepareUnique, global, globalZone } = args;
  const index = name ?? keyPattern;
  if (index === undefined || (name !== undefined && keyPattern !== undefined))
    throw invalid("collMod.index needs either name or keyPattern");
  const given = [seconds, hidden, unique, prepareUnique].filter((value) => value !== undefined).length;
  if ((global ?? globalZone) !== undefined) {
    if (given > 0 || dryRun) throw invalid("global and globalZone cannot be combined with other changes to the index");
    return { index, global, globalZone, dryRun };
  }
  if (given === 0)
    throw invalid("collMod.index needs expireAfterSeconds, hidden, unique, prepareUnique, global or globalZone");
  if (seconds !== undefined && seconds < 0) throw invalid("expireAfterSeconds cannot be negative");
  if (unique === false)
    throw new SherdError(Code.BadValue, "an index cannot stop being unique; drop it and make it again");
  if (prepareUnique !== undefined && (seconds ?? unique) !== undefined)
    throw invalid("prepareUnique cannot be combined with expireAfterSeconds or unique");
  if (dryRun && (!unique || given > 1)) throw invalid("dryRun applies only to index.unique by itself");
  const expireAfterSeconds = seconds && Math.min(seconds, MAX_TTL_SECONDS);
  return { index, hidden, unique, prepareUnique, expireAfterSeconds, dryRun };
}

export const COLL_MOD = defineCommand({
  name: "collMod",
  access: "collMod",
  fields: {
    ...VALIDATION_FIELDS,
    index: field.nested(INDEX_FIELDS),
    dryRun: field.flag,
    viewOn: field.string,
    pipeline: field.array,
    collectionUUID: field.uuid,
    changeStreamPreAndPostImages: CREATE_FIELDS.changeStreamPreAndPostImages,
    ...KIND_CHANGES,
  },
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    const { args, namespace } = operation;
    const { dryRun = false, index } = args;
    const validation = parseValidationOptions(operation, namespace);
    if (dryRun && (index === undefined || !validation.isEmpty))
      throw invalid("dryRun applies only to index.unique by itself");
    const request = {
      validation,
      index: index && parseIndexChange(index, dryRun),
      kindChange: Object.fromEntries(Object.entries(args).filter(([name]) => name in KIND_CHANGES)),
      keepsImages: args.changeStreamPreAndPostImages?.enabled,
      viewOn: parseViewOn(operation),
      stages: parseViewStages(operation),
    };
    if (request.viewOn ?? request.stages) await authorizeViewChange(operation);
    return askCoordinator(operation, MODIFY_COLLECTION, { ...collectionRequest(operation), ...request });
  },
});
