import { Doc } from "@sherd/document";
import { CatalogView, putRow, SETTINGS } from "@sherd/protocol";
import { expect, test } from "vitest";
import { whyBalancerIsOff } from "./settings.ts";

function openHours(start, stop) {
  const view = new CatalogView();
  view.apply([putRow(SETTINGS, "balancer", Doc.of({ activeWindow: Doc.of({ start, stop }) }))], 1);
  return [...Array(24).keys()].filter((hour) => whyBalancerIsOff(view, +new Date(2030, 0, 1, hour)) === undefined);
}

test("the window includes its start and not its stop, and may reach over midnight", () => {
  expect(openHours("9:00", "12:00")).toEqual([9, 10, 11]);
  expect(openHours("22:30", "02:01")).toEqual([0, 1, 2, 23]);
});
