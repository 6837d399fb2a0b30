import { parseArgs } from "node:util";
import { PLANTED_BUGS } from "./planted-bugs.ts";
import { simulate } from "./simulate.ts";

const { values } = parseArgs({
  options: {
    seeds: { type: "string", default: "1000" },
    from: { type: "string", default: "1" },
    replay: { type: "string" },
    plant: { type: "string" },
  },
});
const first = Number(values.replay ?? values.from);
const count = values.replay ? 1 : Number(values.seeds);
if (!Number.isInteger(first) || !Number.isInteger(count) || count < 1) throw new Error("Seeds are whole numbers");
if (values.plant) {
  if (!Object.hasOwn(PLANTED_BUGS, values.plant))
    throw new Error(`Plant one of ${Object.keys(PLANTED_BUGS).join(", ")}`);
  PLANTED_BUGS[values.plant]();
}

const totals = { steps: 0, acknowledged: 0, elections: 0, snapshots: 0 };
let failed = 0;
for (let seed = first; seed < first + count; seed++) {
  try {
    const outcome = await simulate(seed, values.replay ? console.log : undefined);
    for (const name of Object.keys(totals) as (keyof typeof totals)[]) totals[name] += outcome[name];
  } catch (error) {
    failed++;
    console.log(values.replay ? error : (error as Error).message.split("\n")[0]);
  }
}
console.log(JSON.stringify(totals));
if (failed > 0) console.log("Replay a seed with: npm run simulate -- --replay SEED");
console.log(`${count - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
