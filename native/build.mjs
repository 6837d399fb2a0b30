// Builds the LevelDB binding: classic-level's sources, our patches and our C++. Needs only a C++17 compiler.
//   node native/build.mjs              into native/build
//   node native/build.mjs --sanitize   into native/build/sanitize, with AddressSanitizer and LevelDB's assertions
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import { applyPatch } from "./apply-patch.mjs";

const here = dirname(fileURLToPath(import.meta.url));
const { sanitize } = parseArgs({ options: { sanitize: { type: "boolean" } } }).values;
const isMac = process.platform === "darwin";
const platform = `${process.platform}-${process.arch}`;
const compiler = process.env.CXX || "c++";
const classicLevel = createRequire(import.meta.url).resolve("classic-level/package.json");
const cache = join(here, "..", "node_modules", ".cache", "sherd-native");
const output = join(here, "build", sanitize ? "sanitize" : "", "prebuilds", platform, "sherd.node");

const LEVELDB = "deps/leveldb/leveldb-1.20";
const inFolder = (folder, names) => names.split(" ").map((name) => `${folder}/${name}.cc`);
const filesIn = (folder) =>
  fs
    .readdirSync(join(here, folder))
    .sort()
    .map((name) => join(here, folder, name));

/** Each list is compiled as one unit, which is faster to build and lets the compiler inline across its files. */
const UNITS = [
  [
    ...inFolder(`${LEVELDB}/db`, "builder db_impl db_iter dbformat filename log_reader log_writer memtable"),
    ...inFolder(`${LEVELDB}/db`, "table_cache version_edit version_set write_batch"),
    ...inFolder(`${LEVELDB}/table`, "block block_builder filter_block format iterator merger table table_builder"),
    ...inFolder(`${LEVELDB}/table`, "two_level_iterator"),
    ...inFolder(`${LEVELDB}/util`, "arena bloom cache coding comparator hash status"),
  ],
  [
    ...inFolder(`${LEVELDB}/util`, "crc32c env env_posix filter_policy logging options"),
    ...inFolder(LEVELDB, "db/repair port/port_posix"),
    ...inFolder("deps/snappy/snappy", "snappy snappy-sinksource snappy-stubs-internal"),
  ],
  ["binding.cc"],
  filesIn("src").filter((file) => file.endsWith(".cc")),
];

const FLAGS = [
  ...["-std=c++17", "-fPIC", "-pthread", "-fvisibility=hidden", "-fno-strict-aliasing", "-w"],
  ...(sanitize ? ["-O1", "-g", "-fsanitize=address", "-fno-omit-frame-pointer"] : ["-O3", "-DNDEBUG"]),
  ...(isMac ? [] : ["-fno-plt", "-fno-semantic-interposition"]),
  ...(isMac ? ["-arch", process.arch === "x64" ? "x86_64" : process.arch] : []),
  ...(platform === "linux-arm64" ? ["-march=armv8-a+crc"] : []),
  ...["-DSNAPPY", "-DHAVE_CONFIG_H", "-DLEVELDB_PLATFORM_POSIX", "-DLEVELDB_ATOMIC_PRESENT"],
  ...["-DNODE_GYP_MODULE_NAME=sherd", isMac ? "-DOS_MACOSX" : "-DOS_LINUX"],
];
// Node's process supplies the Node-API symbols. LevelDB's background thread outlives a worker that loaded the addon,
// so the code must never be unloaded.
const LINK_FLAGS = isMac ? ["-bundle", "-undefined", "dynamic_lookup"] : ["-shared", "-Wl,-z,nodelete,-Bsymbolic"];

/** libstdc++ would make each `append` to a string a call into its library, which is a quarter of a compaction's time. */
const UNIT_START = `#if __has_include(<bits/c++config.h>)
#include <bits/c++config.h>
#undef _GLIBCXX_EXTERN_TEMPLATE
#define _GLIBCXX_EXTERN_TEMPLATE 0
#endif
`;

function findNodeHeaders() {
  const prefixes = [process.env.npm_config_nodedir, join(fs.realpathSync(process.execPath), "..", ".."), "/usr"];
  const folders = prefixes.filter(Boolean).map((prefix) => join(prefix, "include", "node"));
  const found = folders.find((folder) => fs.existsSync(join(folder, "node_api.h")));
  if (found) return found;
  throw new Error(
    `Node's headers are not in ${folders.join(" or ")}. Install them (Debian: libnode-dev, Fedora: nodejs-devel), ` +
      "or set npm_config_nodedir to a Node installation that has them",
  );
}

function fingerprint() {
  const hash = createHash("sha256").update(JSON.stringify([platform, compiler, FLAGS]));
  const scripts = [join(here, "build.mjs"), join(here, "apply-patch.mjs")];
  for (const file of [classicLevel, ...scripts, ...filesIn("patches"), ...filesIn("src")]) {
    hash.update(fs.readFileSync(file));
  }
  return hash.digest("hex").slice(0, 24);
}

async function runCompiler(args, cwd) {
  await promisify(execFile)(compiler, [...FLAGS, ...args], { cwd, maxBuffer: 2 ** 26 }).catch((error) => {
    if (error.code !== "ENOENT") throw new Error(`The C++ compiler failed:\n${error.stderr}`);
    const advice = isMac ? "run `xcode-select --install`" : "install g++ (Debian: `apt-get install g++`)";
    throw new Error(`Sherd needs a C++ compiler and found no \`${compiler}\`: ${advice}, or name one in CXX`);
  });
}

/** Other builds and running nodes see either no file or a whole one. */
function publish(source, target) {
  fs.mkdirSync(dirname(target), { recursive: true });
  const draft = `${target}.${process.pid}.tmp`;
  fs.copyFileSync(source, draft);
  fs.renameSync(draft, target);
}

async function compile(work) {
  for (const part of ["binding.cc", "deps"]) {
    fs.cpSync(join(dirname(classicLevel), part), join(work, part), { recursive: true });
  }
  for (const patch of filesIn("patches")) applyPatch(patch, work);
  const includes = [
    ...[LEVELDB, `${LEVELDB}/include`, "deps/snappy/snappy", `deps/snappy/${isMac ? "mac" : "linux"}`],
    ...[join(here, "src"), findNodeHeaders(), dirname(createRequire(classicLevel).resolve("napi-macros"))],
  ].map((folder) => `-I${folder}`);
  const waiting = UNITS.entries();
  const compileWaiting = async () => {
    for (const [unit, files] of waiting) {
      fs.writeFileSync(join(work, `unit${unit}.cc`), UNIT_START + files.map((file) => `#include "${file}"\n`).join(""));
      await runCompiler([...includes, "-c", `unit${unit}.cc`], work);
    }
  };
  const outcomes = await Promise.allSettled(Array.from({ length: availableParallelism() }, compileWaiting));
  const failed = outcomes.find((outcome) => outcome.status === "rejected");
  if (failed) throw failed.reason;
  await runCompiler([...LINK_FLAGS, ...UNITS.map((_, unit) => `unit${unit}.o`), "-o", "sherd.node"], work);
  return join(work, "sherd.node");
}

async function build() {
  if (!isMac && process.platform !== "linux") throw new Error("Sherd runs on Linux and macOS. On Windows, use WSL");
  const wanted = fingerprint();
  const stamp = join(dirname(output), "fingerprint");
  if (fs.existsSync(output) && fs.existsSync(stamp) && fs.readFileSync(stamp, "utf8") === wanted) return;
  const cached = join(cache, `${wanted}.node`);
  if (!fs.existsSync(cached)) {
    console.error("Compiling the storage engine. This happens once and takes under a minute.");
    const work = fs.mkdtempSync(join(tmpdir(), "sherd-native-"));
    try {
      publish(await compile(work), cached);
    } finally {
      fs.rmSync(work, { recursive: true, force: true });
    }
  }
  publish(cached, output);
  fs.writeFileSync(stamp, wanted);
}

await build().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
