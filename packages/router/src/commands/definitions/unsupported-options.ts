import { notSupported } from "@sherd/document";
import type { Arguments } from "../../execution/options/arguments.ts";

/** Options of MongoDB's collections that are taken only when they ask for nothing. */
export const PARTLY_KNOWN_OPTIONS = [
  "timeseries",
  "encryptedFields",
  "changeStreamPreAndPostImages",
  "storageEngine",
  "indexOptionDefaults",
];

export function refuseUnsupportedOptions(args: Arguments): void {
  if (args.object("timeseries")) throw notSupported("A time-series collection");
  if (args.object("encryptedFields")) throw notSupported("Queryable encryption");
  const images = args.nested("changeStreamPreAndPostImages")?.allowOnly(["enabled"]);
  if (images && (images.boolean("enabled") ?? images.missing("enabled"))) throw notSupported("A change stream");
  for (const name of ["storageEngine", "indexOptionDefaults"]) {
    if (args.object(name)?.isEmpty === false) throw notSupported(`The option ${name}`);
  }
}
