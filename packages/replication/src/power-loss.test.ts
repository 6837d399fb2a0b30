// A real member runs with a library that stops it at every sync. At some of these moments the test makes a folder
// that a loss of power could have left, and then starts a member on each. SHERD_DAMAGE_ROUNDS makes more of them.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setImmediate as nextTurn } from "node:timers/promises";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { bundle } from "@sherd/storage/testing/bundle.ts";
import { expect, onTestFinished, test } from "vitest";
import { LocalSet } from "./testing/local-set.ts";
import { countWrites, SHORT_LOG } from "./testing/numbered-writes.ts";
import { UnsyncedFolder } from "./testing/unsynced-folder.ts";

const LOSSES_PER_SYNC = 0.15 * Number(process.env.SHERD_DAMAGE_ROUNDS ?? 1);
const SEED = Number(process.env.SHERD_SEED ?? 1);
const TESTING = join(import.meta.dirname, "testing");

function startWriter(scratch, dir) {
  const [library, program] = [join(scratch, "stop-at-sync.so"), bundle("restarting-writer", TESTING)];
  execFileSync(process.env.CXX || "c++", ["-shared", "-fPIC", "-o", library, join(TESTING, "stop-at-sync.cc"), "-ldl"]);
  // Writes through io_uring would pass the library by.
  const env = { ...process.env, LD_PRELOAD: library, UV_USE_IO_URING: "0" };
  const writer = spawn(process.execPath, [program, dir], { env, stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void writer.kill("SIGKILL"));
  return writer;
}

async function untilStopped(pid) {
  const isStopped = (thread) => /\) T /.test(readFileSync(`/proc/${pid}/task/${thread}/stat`, "latin1"));
  while (!readdirSync(`/proc/${pid}/task`).every(isStopped)) await nextTurn();
}

test.runIf(process.platform === "linux")(
  "a lone member starts after a loss of power at any moment, with every acknowledged write",
  { timeout: 3_600_000 },
  async () => {
    const set = await LocalSet.start({}, { ...SHORT_LOG, members: [{ address: "local:a", priority: 1, tags: {} }] });
    onTestFinished(() => set.close());
    const disk = join(set.root, "disk");
    mkdirSync(disk);
    const [folder, random] = [new UnsyncedFolder(disk), new SeededRandom(SEED)];
    onTestFinished(() => folder.close());
    const writer = startWriter(set.root, join(disk, "member"));
    const exited = once(writer, "exit");
    let [acknowledged, losses] = [0, 0];
    for await (const line of createInterface(writer.stdout)) {
      const [event, number] = line.split(" ");
      if (event === "acknowledged") {
        acknowledged = Number(number);
        continue;
      }
      await untilStopped(writer.pid);
      for (let due = LOSSES_PER_SYNC; random.chance(due); due--) {
        const dir = join(set.root, `loss-${++losses}`);
        folder.losePower(dir, random);
        await set.open("a", {}, { dir: join(dir, "member") });
        const found = countWrites((await set.primary()).store);
        expect(found, `seed ${SEED}, loss ${losses}`).toBeGreaterThanOrEqual(acknowledged);
        await set.stop("a");
        rmSync(dir, { recursive: true });
      }
      folder.sync(`/proc/${writer.pid}/fd/${number}`);
      writer.kill("SIGCONT");
    }
    expect(await exited).toEqual([0, null]);
    expect(acknowledged).toBeGreaterThan(250);
    expect(losses).toBeGreaterThan(150 * LOSSES_PER_SYNC);
  },
);
