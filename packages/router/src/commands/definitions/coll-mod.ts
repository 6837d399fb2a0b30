import { Code, notSupported, SherdError } from "@sherd/document";
import { type IndexChange, MODIFY_COLLECTION } from "@sherd/protocol";
import type { Command } from "../../execution/operations/command.ts";
import { askCoordinator, collectionRequest } from "../../execution/operations/coordinator-calls.ts";
import type { Arguments } from "../../execution/options/arguments.ts";
import { MAX_TTL_SECONDS } from "./index-specification.ts";
import { refuseUnsupportedOptions } from "./unsupported-options.ts";
import { parseValidationOptions, VALIDATION_FIELDS } from "./validation-options.ts";
import { parseViewOn, parseViewStages } from "./view-options.ts";

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidOptions, message);
}

function parseIndexChange(args: Arguments, dryRun: boolean): IndexChange {
  args.allowOnly(["name", "keyPattern", "expireAfterSeconds", "hidden", "unique", "prepareUnique"]);
  const [name, keyPattern] = [args.string("name"), args.object("keyPattern")];
  const seconds = args.count("expireAfterSeconds");
  const [hidden, unique, prepareUnique] = ["hidden", "unique", "prepareUnique"].map((field) => args.flag(field));
  const index = name ?? keyPattern;
  if (index === undefined || (name !== undefined && keyPattern !== undefined))
    throw invalid("collMod.index needs either name or keyPattern");
  const given = [seconds, hidden, unique, prepareUnique].filter((value) => value !== undefined).length;
  if (given === 0) throw invalid("collMod.index needs expireAfterSeconds, hidden, unique or prepareUnique");
  if (seconds !== undefined && seconds < 0) throw invalid("expireAfterSeconds cannot be negative");
  if (unique === false)
    throw new SherdError(Code.BadValue, "an index cannot stop being unique; drop it and make it again");
  if (prepareUnique !== undefined && (seconds ?? unique) !== undefined)
    throw invalid("prepareUnique cannot be combined with expireAfterSeconds or unique");
  if (dryRun && (!unique || given > 1)) throw invalid("dryRun applies only to index.unique by itself");
  const expireAfterSeconds = seconds && Math.min(seconds, MAX_TTL_SECONDS);
  return { index, hidden, unique, prepareUnique, expireAfterSeconds, dryRun };
}

export const COLL_MOD: Command = {
  name: "collMod",
  access: "administer",
  fields: [
    ...VALIDATION_FIELDS,
    "index",
    "dryRun",
    "viewOn",
    "pipeline",
    "collectionUUID",
    "timeseries",
    "changeStreamPreAndPostImages",
    "cappedSize",
    "cappedMax",
    "expireAfterSeconds",
  ],
  takesWriteConcern: true,
  stable: true,
  async run(operation) {
    const { args, namespace } = operation;
    refuseUnsupportedOptions(args);
    if ((args.numeric("cappedSize") ?? args.numeric("cappedMax")) !== undefined)
      throw notSupported("A capped collection");
    if (args.value("expireAfterSeconds") !== undefined)
      throw invalid("expireAfterSeconds belongs inside collMod.index");
    const dryRun = args.flag("dryRun") ?? false;
    const index = args.nested("index");
    const validation = parseValidationOptions(operation, namespace);
    if (dryRun && (index === undefined || !validation.isEmpty))
      throw invalid("dryRun applies only to index.unique by itself");
    const request = {
      validation,
      index: index && parseIndexChange(index, dryRun),
      viewOn: parseViewOn(operation),
      stages: parseViewStages(operation),
    };
    return askCoordinator(operation, MODIFY_COLLECTION, { ...collectionRequest(operation), ...request });
  },
};
