// A retryable write that changes no document. Its outcome is the note that it carries, so a repeat under the same
// session and number is answered with the first note, from the retry record, whichever router asks and wherever the
// record has moved. The HTTP API's idempotency keys are built on it.
import { Code, Doc, field, missingField, SherdError } from "@sherd/document";
import { ALL_RANGES, type DetailedOutcome, errorIn, SimpleOutcome } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { runStatements } from "../../execution/writes/write-path.ts";

const MAX_NOTE_BYTES = 128 * 1024;

export const REMEMBER_ONCE = defineCommand({
  name: "rememberOnce",
  access: "authenticated",
  retryable: true,
  // Without `create`, a missing collection has no shard to keep the note, and each call gets its own back.
  fields: { note: field.document.required(), create: field.boolean },
  run(operation) {
    const { args, namespace, sessionId, txnNumber } = operation;
    // Any kind of write may have a note, but only an insert makes a collection.
    const changes = !args.create && (operation.allows("update", namespace) || operation.allows("remove", namespace));
    if (!changes) operation.require("insert", namespace);
    if (sessionId === undefined || txnNumber === undefined) return missingField("rememberOnce.txnNumber");
    if (args.note.sizeBytes > MAX_NOTE_BYTES)
      throw new SherdError(Code.BadValue, `a note has at most ${MAX_NOTE_BYTES} bytes`);
    const filter = Doc.of({ _id: sessionId.toString("hex") });
    const statement = { ranges: ALL_RANGES, filter, note: args.note, upsert: args.create };
    return runStatements(operation, [statement], [{ namespace, end: 1 }], (_, { outcomes, concernError }) => {
      const [outcome = SimpleOutcome.NoMatch] = outcomes;
      const failure = errorIn(outcome) ?? concernError;
      if (failure !== undefined) throw new SherdError(failure.code, failure.message, failure.details);
      return Doc.of({ note: (outcome as DetailedOutcome).document ?? args.note });
    });
  },
});
