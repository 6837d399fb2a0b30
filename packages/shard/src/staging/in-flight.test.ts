import fc from "fast-check";
import { expect, test } from "vitest";
import { InFlightRecords } from "./in-flight.ts";

test("it gives each key's latest record of those not dropped, whenever it is asked", () => {
  const step = fc.record({
    keys: fc.array(fc.nat(200), { maxLength: 80, size: "max" }),
    keeps: fc.nat(4),
    asks: fc.boolean(),
  });
  const property = fc.property(fc.array(step), (steps) => {
    const records = new InFlightRecords();
    const model = new Map();
    for (const [entry, { keys, keeps, asks }] of steps.entries()) {
      for (const name of keys.map(String)) {
        model.set(name, { entry, value: Buffer.alloc(1) });
        records.add(Buffer.from(name), model.get(name).value, entry);
      }
      records.dropThrough(entry - keeps);
      for (const [name, record] of model) if (record.entry <= entry - keeps) model.delete(name);
      if (!asks) continue;
      const names = Array.from({ length: 201 }, (_, key) => String(key));
      expect(names.filter((name) => records.find(Buffer.from(name))?.value !== model.get(name)?.value)).toEqual([]);
      expect([records.size, records.values().length]).toEqual([model.size, model.size]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
