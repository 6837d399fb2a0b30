import { Code } from "@sherd/document";
import { failedOutcome, SimpleOutcome } from "@sherd/protocol";
import { expect, test } from "vitest";
import { reportPastFailure } from "./ordered-inserts.ts";
import { unanswered } from "./unanswered.ts";

const lost = (mayHaveLanded) => failedOutcome(unanswered(Code.SocketException, "the link broke", mayHaveLanded));

test("the first failure names the later documents that are stored and those that may be", () => {
  const outcomes = [SimpleOutcome.Written, lost(false), SimpleOutcome.Written, lost(false), lost(true), undefined];
  reportPastFailure(outcomes, 1);
  expect(outcomes.slice(2)).toEqual([SimpleOutcome.Written, undefined, undefined, undefined]);
  expect(Object.fromEntries(outcomes[1].error.details.get("errInfo").entries())).toEqual({
    mayHaveLanded: false,
    laterStored: [2],
    laterInDoubt: [4],
  });
});
