import { Doc, integer } from "@sherd/document";
import { matchedIn, SimpleOutcome, writtenIn } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { concernErrorOf } from "../options/write-concern.ts";
import type { Report } from "./statement-list.ts";
import { ErrorFields, isOnlyUnconfirmed } from "./write-errors.ts";

const ONE_WRITTEN = Doc.of({ n: 1 });
const ONE_UPDATED = Doc.of({ n: 1, nModified: 1 });

/** The reply of `insert`, `update` and `delete`. */
export function writeReply({ command, writeConcern }: Operation, { outcomes, concernError }: Report): Doc {
  const isUpdate = command.name === "update";
  if (outcomes.length === 1 && outcomes[0] === SimpleOutcome.Written && concernError === undefined)
    return isUpdate ? ONE_UPDATED : ONE_WRITTEN;
  let [matched, written] = [0, 0];
  const upserted: Doc[] = [];
  const errors: Doc[] = [];
  const fields = new ErrorFields();
  for (let index = 0; index < outcomes.length; index++) {
    const outcome = outcomes[index];
    if (outcome === undefined) continue;
    matched += matchedIn(outcome);
    written += writtenIn(outcome);
    if (typeof outcome === "number") continue;
    if (outcome.upserted) upserted.push(Doc.of({ index, _id: outcome.upserted.get("_id") }));
    if (outcome.error && !isOnlyUnconfirmed(outcome.error, outcomes.length))
      errors.push(Doc.fromEntries([["index", index], ...fields.of(outcome.error)]));
  }
  const isAcknowledged = writeConcern.w !== 0;
  return Doc.of({
    n: integer(matched + upserted.length),
    upserted: upserted.length > 0 ? upserted : undefined,
    writeErrors: errors.length > 0 && isAcknowledged ? errors : undefined,
    nModified: isUpdate ? integer(written) : undefined,
    writeConcernError: concernErrorOf(concernError),
  });
}
