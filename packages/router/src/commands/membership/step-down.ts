import { Code, Doc, type FieldValues, field, hasCode, SherdError } from "@sherd/document";
import { STEP_DOWN } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { namedSet } from "./sets.ts";

const DEFAULT_ABSTAIN_SECONDS = 60;
const MAX_ABSTAIN_SECONDS = 86_400;
const DEFAULT_CATCH_UP_SECONDS = 10;

export const STEP_DOWN_FIELDS = {
  replSetStepDown: field.count(0),
  set: field.string,
  secondaryCatchUpPeriodSecs: field.count(1),
};

export async function replSetStepDown(operation: Operation<FieldValues<typeof STEP_DOWN_FIELDS>>): Promise<Doc> {
  const { args } = operation;
  const abstainSeconds = args.replSetStepDown || DEFAULT_ABSTAIN_SECONDS;
  const catchUpSeconds = args.secondaryCatchUpPeriodSecs ?? DEFAULT_CATCH_UP_SECONDS;
  if (abstainSeconds > MAX_ABSTAIN_SECONDS) {
    throw new SherdError(Code.BadValue, `A primary steps down for at most ${MAX_ABSTAIN_SECONDS} seconds`);
  }
  const { name, client } = await namedSet(operation);
  const deadline = Math.min(operation.deadline, operation.router.clock.now() + catchUpSeconds * 1000);
  try {
    // Sent again, it would depose the successor too.
    await client.call(STEP_DOWN, { abstainMs: abstainSeconds * 1000 }, { deadline, idempotent: false });
  } catch (error) {
    if (!hasCode(error, Code.MaxTimeMSExpired)) throw error;
    throw new SherdError(Code.ExceededTimeLimit, `No other member of ${name} was ready to take over in time`);
  }
  return Doc.EMPTY;
}
