import { Binary, Code, Doc, type FieldValues, field, missingField, SherdError, UUID_SUBTYPE } from "@sherd/document";
import { fromTimestamp, sessionIdAt } from "@sherd/protocol";
import { READ_CONCERN } from "./read-concern.ts";
import { READ_PREFERENCE } from "./read-preference.ts";
import { WRITE_CONCERN } from "./write-concern.ts";

/** All that comes before the 16 bytes in `{id: UUID}`. */
const SESSION_START = Doc.of({ id: new Binary(UUID_SUBTYPE, Buffer.alloc(16)) }).bson.subarray(0, -17);

/** Nearly every command has a session, so its usual form is read without a copy. */
function sessionIdOf(session: Doc): Buffer | undefined {
  const { source, offset } = session;
  let same = 0;
  while (source && same < SESSION_START.length && source[offset + same] === SESSION_START[same]) same++;
  if (source && same === SESSION_START.length) return sessionIdAt(source, offset + same);
  return field.uuid.read(session.get("id"), "lsid.id");
}

/** The fields that every command takes. `Operation.parseFields` checks them against the command's row. */
export const SHARED_FIELDS = {
  $db: field.string,
  lsid: field.document.map(sessionIdOf),
  txnNumber: field.long.map((txnNumber) => {
    if (txnNumber >= 0n) return txnNumber;
    throw new SherdError(Code.BadValue, "txnNumber cannot be negative");
  }),
  startTransaction: field.boolean,
  autocommit: field.boolean,
  maxTimeMS: field.integer.map((limitMs) => {
    if (limitMs >= 0 && limitMs <= 0x7fff_ffff) return limitMs;
    throw new SherdError(Code.BadValue, "maxTimeMS must be from 0 to 2147483647");
  }),
  readConcern: READ_CONCERN,
  writeConcern: WRITE_CONCERN,
  $readPreference: READ_PREFERENCE,
  $clusterTime: field.document.map((gossip, label) =>
    fromTimestamp(field.timestamp.read(gossip.get("clusterTime"), label) ?? missingField(`${label}.clusterTime`)),
  ),
  apiVersion: field.string,
  apiStrict: field.boolean,
  apiDeprecationErrors: field.boolean.noEffect("version 1 of the API deprecates nothing"),
  comment: field.any,
};

export type SharedArguments = FieldValues<typeof SHARED_FIELDS>;

/** An empty document is the same as none. */
export const NON_EMPTY = field.document.map((document) => (document.isEmpty ? undefined : document));

export const HINT = field
  .ofType("the name or the key of an index", (given) => typeof given === "string" || given instanceof Doc)
  .strict(Code.FailedToParse)
  .map((hint) => (hint instanceof Doc && hint.isEmpty ? undefined : hint));

export const CURSOR = field.nested({ batchSize: field.count(0) });
