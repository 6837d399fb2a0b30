import { Code, Doc, Timestamp } from "@sherd/document";
import { expect, test } from "vitest";
import { READ_CONCERN } from "./read-concern.ts";

function inHours(hours) {
  const afterClusterTime = new Timestamp(Math.floor(Date.now() / 1000) + hours * 3600, 1);
  return READ_CONCERN.read(Doc.of({ afterClusterTime }), "readConcern");
}

test("a reader cannot move the clocks to the edge of what members take", () => {
  expect(inHours(11).afterClusterTime).toBeGreaterThan(inHours(0).afterClusterTime);
  expect(() => inHours(13)).toThrow(expect.objectContaining({ code: Code.BadValue }));
});
