// The differences in change events that docs/guides/change-streams.md lists, each under its subject there. `without` gives
// an event as it is compared once the difference is excused, or nothing to leave the event out.
import { BSON } from "mongodb";
import { applyDescription } from "../histories/watcher.ts";
import { show } from "./outcome.ts";

const { deserialize, serialize } = BSON;
export const EXACT_TYPES = { promoteValues: false, promoteLongs: false, bsonRegExp: true };

const textOf = ({ command, after = [] }) => show([command, ...after]);
const hasPipeline = (step) => /\b(u|update|updateMods): \[/.test(textOf(step));
/** A position, or an operator that may write at one. */
const writesInArray = (step) => /\.(\d|\$)|\$addToSet|\$position/.test(textOf(step));

/** What a consumer makes of a document, given an `updateDescription`. */
function applied(before, description) {
  const document = deserialize(serialize(before), EXACT_TYPES);
  applyDescription(document, description);
  // The gaps in an array become nulls.
  return deserialize(serialize(document), EXACT_TYPES);
}

/** Either kind of event must still lead from the document before to the one after. */
function byEffect({ updateDescription, operationType, ...event }) {
  if (operationType !== "update" && operationType !== "replace") return { operationType, ...event };
  const result = updateDescription ? applied(event.fullDocumentBeforeChange, updateDescription) : event.fullDocument;
  return { ...event, result: show(result, { sortsFields: true }) };
}

export const KNOWN_EVENT_DIFFERENCES = [
  {
    subject: "`lsid` and `txnNumber` outside a transaction",
    applies: (step) => !textOf(step).includes("$transaction"),
    without: ({ lsid: _, txnNumber: __, ...event }) => event,
  },
  {
    subject: "an update that changes nothing",
    without: (event) =>
      event.fullDocument && show(event.fullDocument) === show(event.fullDocumentBeforeChange) ? undefined : event,
  },
  { subject: "an update by a pipeline", applies: hasPipeline, without: byEffect },
  { subject: "a write at a position of an array", applies: writesInArray, without: byEffect },
];
