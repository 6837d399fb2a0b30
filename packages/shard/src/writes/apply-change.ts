import { Code, Doc, formatJson, SherdError } from "@sherd/document";
import { duplicateKey, ID_INDEX_NAME, ID_PATTERN } from "@sherd/protocol";
import type { Collection } from "../collections/collection.ts";
import { insertHooksOf } from "../kinds/table.ts";
import type { Change } from "../staging/change.ts";
import { globalChangesOf, NeedsTransaction } from "./global-entries.ts";
import type { WriteContext } from "./write-context.ts";

const MAX_LOGGED_LENGTH = 4096;

function validate(context: WriteContext, { collection, before, after }: Change): void {
  const errInfo = after && collection.violationOf(after, context.budget);
  if (errInfo === undefined) return;
  const { namespace, validation } = collection.definition;
  if (
    validation?.level === "moderate" &&
    before !== undefined &&
    collection.violationOf(before, context.budget) !== undefined
  )
    return;
  if (validation?.action !== "error") {
    context.shard.log.warn(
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
export function applyChange(context: WriteContext, change: Change): void {
  if (!context.options.bypassValidation) validate(context, change);
  stage(context, change);
}

/** `ownKey` is the key that the document gives, without a record number. */
export function applyInsert(context: WriteContext, collection: Collection, ownKey: Buffer, document: Doc): void {
  const hooks = insertHooksOf(collection);
  const key = hooks
    ? collection.keys.withNumber(ownKey, hooks.recordNumber(context.shard, collection, ownKey))
    : ownKey;
  const change = { collection, key, before: undefined, after: document, update: undefined };
  if (!context.options.bypassValidation) validate(context, change);
  if ((context.participant ?? context.shard.documents).has(collection, key)) {
    throw duplicateKey(
      collection.definition.namespace,
      ID_INDEX_NAME,
      ID_PATTERN,
      Doc.of({ _id: document.get("_id") }),
    );
  }
  stage(context, change);
  hooks?.afterInsert?.(context.shard, collection);
}

function stage(context: WriteContext, change: Change): void {
  const asked = change.collection.globalIndexes.length > 0 ? globalChangesOf(change, context.position) : undefined;
  if (context.participant !== undefined) {
    context.participant.write(change);
    if (asked !== undefined) context.addEntryChanges(asked);
  } else {
    if (asked?.length) throw new NeedsTransaction();
    context.shard.documents.stage(change, "user", context.reservation);
    context.hasStaged = true;
  }
  context.lastKey = change.key;
}
