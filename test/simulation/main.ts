import { PLANTED_BUGS as REPLICATION_BUGS } from "@sherd/replication/testing/simulation/planted-bugs.ts";
import { simulate as replication } from "@sherd/replication/testing/simulation/simulate.ts";
import { runSeeds } from "@sherd/runtime/testing/run-seeds.ts";
import { PLANTED_BUGS } from "./planted-bugs.ts";
import { PLANTED_RACES } from "./planted-races.ts";
import { SCENARIOS } from "./scenarios.ts";
import { simulate } from "./simulate.ts";

const ofClusters = Object.entries(SCENARIOS).map(([name, scenario]) => [
  name,
  (seed, trace) => simulate(scenario, seed, trace),
]);
await runSeeds(
  { replication, ...Object.fromEntries(ofClusters) },
  { ...REPLICATION_BUGS, ...PLANTED_BUGS, ...PLANTED_RACES },
);
