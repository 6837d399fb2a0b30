// A program: a lone member in the given folder that writes, compacts and restarts, and prints what is acknowledged.
import { writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ALL_KEYS } from "@sherd/storage";
import { LocalNetwork } from "@sherd/transport";
import { openMember } from "../member.ts";
import { SHORT_LOG, write } from "./numbered-writes.ts";

const quiet = () => undefined;
let count = 0;
for (let start = 0; start < 3; start++) {
  const { store, replica, ...member } = await openMember({
    dir: process.argv[2],
    name: "set",
    network: new LocalNetwork().join("a"),
    members: [{ address: "local:a", priority: 1, tags: {} }],
    log: { debug: quiet, info: quiet, warn: quiet, error: quiet },
    onFailure: (error) => Promise.reject(error),
    timing: { tickMs: 10, heartbeatTicks: 2, electionTicks: 40 },
    ...SHORT_LOG,
  });
  member.start({});
  while (!replica.isPrimary) await sleep(1);
  const compactions = [];
  for (let round = 1; round <= 20; round++) {
    await Promise.all(Array.from({ length: 1 + (round % 9) }, () => replica.propose(write(count++))));
    writeSync(1, `acknowledged ${count}\n`);
    if (round % 8 === 0) compactions.push(store.compact(ALL_KEYS));
  }
  await Promise.all(compactions);
  await member.stop();
}
