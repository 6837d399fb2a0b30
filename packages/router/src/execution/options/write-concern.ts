import { Code, codeName, Doc, field, isNumeric, SherdError, toNumber, type Value, wholeNumber } from "@sherd/document";
import type { WriteFailure } from "@sherd/protocol";
import { PROVENANCE } from "./read-concern.ts";

/** Every acknowledged write is on a majority's disks, so `j` and any `w` up to a majority are always met. */
export interface WriteConcern {
  /** A number of members, "majority", or a tag rule, which Sherd cannot satisfy. */
  readonly w: number | string | Doc;
  /** 0 for none. */
  readonly timeoutMs: number;
}

export const MAJORITY: WriteConcern = { w: "majority", timeoutMs: 0 };

const MAX_W = 50;

export function isMetByMajority({ w }: WriteConcern): boolean {
  return w === "majority" || w === 0 || w === 1;
}

function parseMembers(w: Value): WriteConcern["w"] {
  if (w === null) return "";
  if (typeof w === "string" || (w instanceof Doc && !w.isEmpty && w.values.every(isNumeric))) return w;
  if (isNumeric(w) && !Number.isNaN(toNumber(w)) && wholeNumber(w) >= 0 && wholeNumber(w) <= MAX_W)
    return wholeNumber(w);
  throw new SherdError(Code.FailedToParse, `writeConcern.w must be "majority" or a number from 0 to ${MAX_W}`);
}

const SYNC = field.flag.noEffect("every acknowledged write is synced to disk");
const LEGACY = field.any.noEffect("it is left over from `getLastError`");

export const WRITE_CONCERN = field
  .nested({
    w: field.any.map(parseMembers),
    wtimeout: field.value,
    j: SYNC,
    fsync: SYNC,
    provenance: PROVENANCE,
    wElectionId: LEGACY,
    wOpTime: LEGACY,
    getLastError: LEGACY,
  })
  .map(({ w = MAJORITY.w, wtimeout: timeout, j, fsync }): WriteConcern => {
    if (j && fsync) throw new SherdError(Code.FailedToParse, "writeConcern takes j or fsync, not both");
    const timeoutMs = isNumeric(timeout) ? Math.max(0, wholeNumber(timeout)) : 0;
    if (timeoutMs > 0x7fff_ffff) throw new SherdError(Code.FailedToParse, "writeConcern.wtimeout must fit 32 bits");
    return { w, timeoutMs };
  });

/** The `writeConcernError` for a concern that a set of this size can never meet. The write itself is still made. */
export function unsatisfiable({ w }: WriteConcern, members: number): SherdError | undefined {
  if (typeof w !== "number" && w !== "majority") {
    return new SherdError(
      Code.UnknownReplWriteConcern,
      'writeConcern.w must be "majority" or a number: Sherd has no tag rules',
    );
  }
  if (w === "majority" || w <= members) return undefined;
  return new SherdError(Code.UnsatisfiableWriteConcern, `writeConcern.w is ${w}, but the set has ${members} members`);
}

/** A driver that is told one of these takes the router for a member that has changed state, and stops using it. */
const STATE_CHANGES: readonly number[] = [
  Code.NotWritablePrimary,
  Code.NotPrimaryNoSecondaryOk,
  Code.NotPrimaryOrSecondary,
  Code.PrimarySteppedDown,
  Code.InterruptedDueToReplStateChange,
  Code.InterruptedAtShutdown,
  Code.ShutdownInProgress,
];

/** The code under which a client hears of another node's failure. Drivers retry `HostUnreachable` just as readily. */
export function relayedCode(code: number): number {
  return STATE_CHANGES.includes(code) ? Code.HostUnreachable : code;
}

export function concernErrorOf(failure: WriteFailure | undefined): Doc | undefined {
  if (failure === undefined) return undefined;
  const { message, details } = failure;
  const code = relayedCode(failure.code);
  return Doc.of({ code, codeName: codeName(code), errmsg: message, errInfo: details?.get("errInfo") });
}
