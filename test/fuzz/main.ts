// npm run fuzz -- [--seed N] [--inputs N] [--from N] [TARGET…]
// Each target runs in a process of its own, with a capped heap and a watch on its progress.
import { execFileSync, fork } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { writeSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fuzz } from "./target.ts";
import { TARGETS } from "./targets.ts";

const HEAP_MB = 256;
const INPUTS_PER_SIGN = 100;
const STALL_MS = 120_000;
const NATIVE = join(import.meta.dirname, "../../native");

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: "string", default: String(randomInt(2 ** 31)) },
    inputs: { type: "string", default: "1000000" },
    from: { type: "string", default: "0" },
    child: { type: "boolean" },
  },
});

/** Builds the addon with AddressSanitizer, and gives the environment in which Node can load it. */
function sanitizerEnvironment(): NodeJS.ProcessEnv {
  execFileSync(process.execPath, [join(NATIVE, "build.mjs"), "--sanitize"], { stdio: "inherit" });
  const isMac = process.platform === "darwin";
  const library = isMac ? "libclang_rt.asan_osx_dynamic.dylib" : "libasan.so";
  const path = execFileSync(process.env.CXX || "c++", [`-print-file-name=${library}`], { encoding: "utf8" }).trim();
  return {
    [isMac ? "DYLD_INSERT_LIBRARIES" : "LD_PRELOAD"]: path,
    // Node leaves its own memory to the end of the process.
    ASAN_OPTIONS: "detect_leaks=0",
    SHERD_NATIVE_DIR: join(NATIVE, "build", "sanitize"),
  };
}

async function runHere(name: string): Promise<void> {
  const { open, part } = TARGETS[name];
  // A refusal's stack would take most of the time.
  Error.stackTraceLimit = Number(values.inputs) > 1 ? 0 : 20;
  const { accepted, refused } = await fuzz(await open(), {
    seed: Number(values.seed),
    inputs: Math.ceil(Number(values.inputs) * part),
    from: Number(values.from),
    onInput: (position) => position % INPUTS_PER_SIGN === 0 && writeSync(4, `${position}\n`),
  });
  const peakMb = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(
    `${name}: ${accepted} accepted, ${refused} refused, no fault; ${Math.round(process.uptime())} s, ${peakMb} MB`,
  );
  process.disconnect();
}

async function runInChild(name: string): Promise<void> {
  const flags = (["seed", "inputs", "from"] as const).map((flag) => `--${flag}=${values[flag]}`);
  const child = fork(import.meta.filename, ["--child", ...flags, name], {
    execArgv: [`--max-old-space-size=${HEAP_MB}`],
    env: { ...process.env, ...(name === "addon" && sanitizerEnvironment()) },
    stdio: ["ignore", "inherit", "inherit", "ipc", "pipe"],
  });
  let reached = values.from;
  const watch = setTimeout(() => child.kill("SIGKILL"), STALL_MS);
  child.stdio[4]?.on("data", (signs: Buffer) => {
    reached = signs.toString().trim().split("\n").at(-1) as string;
    watch.refresh();
  });
  const [status, signal] = await once(child, "close");
  clearTimeout(watch);
  if (status === 0) return;
  console.error(
    `${name}: ${signal === "SIGKILL" ? "hung" : "failed"} soon after input ${reached} of seed ${values.seed}`,
  );
  process.exitCode = 1;
}

const unknown = positionals.find((name) => !Object.hasOwn(TARGETS, name));
if (unknown !== undefined)
  throw new Error(`there is no target ${unknown}; choose from ${Object.keys(TARGETS).join(", ")}`);
if (values.child) await runHere(positionals[0]);
else {
  console.log(`seed ${values.seed}`);
  for (const name of positionals.length > 0 ? positionals : Object.keys(TARGETS)) await runInChild(name);
}
