import { expect, test } from "vitest";
import { fuzz } from "./target.ts";
import { TARGETS } from "./targets.ts";

test.each(Object.keys(TARGETS))("mutated inputs find no fault in %s, with seed 1", async (name) => {
  const { open, part } = TARGETS[name];
  const inputs = part < 1 ? 1000 : 4000;
  const { accepted, refused } = await fuzz(await open(), { seed: 1, inputs });
  expect(Math.min(accepted, refused)).toBeGreaterThan(inputs / 50);
});
