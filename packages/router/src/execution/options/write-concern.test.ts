import { Code } from "@sherd/document";
import { expect, test } from "vitest";
import { concernErrorOf } from "./write-concern.ts";

test("a member's change of state is not passed on as the router's", () => {
  const relayed = (code) => concernErrorOf({ code, message: "" }).get("code");
  expect([Code.PrimarySteppedDown, Code.ShutdownInProgress, Code.WriteConcernTimeout].map(relayed)).toEqual([6, 6, 64]);
});
