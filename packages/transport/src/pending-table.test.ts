import { expect, test } from "vitest";
import { PendingTable } from "./pending-table.ts";

test("an item stays under its id however many come and go after it, and a spent id finds nothing", () => {
  const table = new PendingTable();
  const add = () => {
    const item = { id: table.nextId() };
    table.add(item);
    return item;
  };
  const kept = [];
  const spent = [];
  for (let i = 0; i < 5000; i++) i % 7 === 0 ? kept.push(add()) : spent.push(table.take(add().id));
  expect(spent.filter(({ id }) => table.take(id) !== undefined)).toEqual([]);
  expect(table.filter(() => true)).toEqual(kept);
  expect([kept.map(({ id }) => table.take(id)), table.size]).toEqual([kept, 0]);
});
