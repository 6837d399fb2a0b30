import { Code, Doc, formatJson, SherdError } from "@sherd/document";
import { ID_INDEX_NAME, ID_PATTERN } from "@sherd/protocol";
import type { Collection } from "../collections/collection.ts";
import type { Change } from "../staging/documents.ts";
import { duplicateKey } from "../staging/unique-keys.ts";
import type { WriteContext } from "./write-context.ts";

const MAX_LOGGED_LENGTH = 4096;

function validate(work: WriteContext, { collection, before, after }: Change): void {
  const errInfo = after && collection.violationOf(after, work.budget);
  if (errInfo === undefined) return;
  const { namespace, validation } = collection.definition;
  if (
    validation?.level === "moderate" &&
    before !== undefined &&
    collection.violationOf(before, work.budget) !== undefined
  )
    return;
  if (validation?.action !== "error") {
    work.shard.log.warn(
      { namespace, errInfo: formatJson(errInfo).slice(0, MAX_LOGGED_LENGTH) },
      "a document fails its collection's validator",
    );
  }
  if (validation?.action === "warn") return;
  throw new SherdError(
    Code.DocumentValidationFailure,
    `Document failed validation in ${namespace}: see errInfo`,
    Doc.of({ errInfo }).detach(),
  );
}

/** Stages a user's change, if the validator and the unique indexes allow it. */
export function applyChange(work: WriteContext, change: Change): void {
  if (!work.context.bypassValidation) validate(work, change);
  stage(work, change);
}

export function applyInsert(work: WriteContext, collection: Collection, key: Buffer, document: Doc): void {
  const change = { collection, key, before: undefined, after: document, update: undefined };
  if (!work.context.bypassValidation) validate(work, change);
  if (work.shard.documents.has(collection, key)) {
    throw duplicateKey(
      collection.definition.namespace,
      ID_INDEX_NAME,
      ID_PATTERN,
      Doc.of({ _id: document.get("_id") }),
    );
  }
  stage(work, change);
}

function stage(work: WriteContext, change: Change): void {
  work.shard.documents.stage(change, true, work.reservation);
  work.hasStaged = true;
  work.lastKey = change.key;
}
