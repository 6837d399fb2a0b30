// Makes dist/sherd: this Node's executable with the bundle, its dependencies and the addon inside.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { gzipSync } from "node:zlib";

await import("./prepare.mjs");
const { inject } = await import("postject");

const root = join(import.meta.dirname, "..");
const SEA_FUSE = "NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2";
const NEEDED_FILE = /\.([cm]?js|json)$|^(licen[cs]e|copying|notice)/i;
const UNNEEDED_FOLDER = /^(node_modules|tests?|docs?|examples?|benchmarks?|\..*)$/;

/** Paths within the archive, and the files that go there. */
const files = new Map();

function addFolder(folder, target, wanted) {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    const [from, to] = [join(folder, entry.name), join(target, entry.name)];
    if (entry.isDirectory() && !UNNEEDED_FOLDER.test(entry.name)) addFolder(from, to, wanted);
    else if (entry.isFile() && wanted.test(entry.name)) files.set(to, from);
  }
}

function findPackage(name, from) {
  const folder = join(from, "node_modules", name);
  if (fs.existsSync(folder)) return fs.realpathSync(folder);
  if (from === dirname(from)) throw new Error(`${name} is not installed`);
  return findPackage(name, dirname(from));
}

/** Lays the packages out as npm does: at the top, or below whoever needs a second version. Optional ones stay out. */
function addDependencies() {
  const atTop = new Map();
  const waiting = [[root, ""]];
  for (const [folder, target] of waiting) {
    const { dependencies = {} } = JSON.parse(fs.readFileSync(join(folder, "package.json"), "utf8"));
    for (const name of Object.keys(dependencies)) {
      const source = findPackage(name, folder);
      if (atTop.get(name) === source) continue;
      const place = join(atTop.has(name) ? target : "", "node_modules", name);
      if (!atTop.has(name)) atTop.set(name, source);
      addFolder(source, place, NEEDED_FILE);
      waiting.push([source, place]);
    }
  }
}

/** A line of JSON with each file's path and size, then their bytes. */
function archive() {
  const contents = [...files.values()].map((file) => fs.readFileSync(file));
  const index = [...files.keys()].map((path, at) => [path, contents[at].length]);
  return gzipSync(Buffer.concat([Buffer.from(`${JSON.stringify(index)}\n`), ...contents]));
}

for (const name of ["package.json", "LICENSE"]) files.set(name, join(root, name));
for (const name of fs.readdirSync(join(root, "dist")))
  if (name.endsWith(".js")) files.set(`dist/${name}`, join(root, "dist", name));
files.set("import.cjs", join(import.meta.dirname, "binary-import.cjs"));
addFolder(join(root, "native/build/prebuilds"), "native/build/prebuilds", /\.(node|txt)$/);
addDependencies();

const work = fs.mkdtempSync(join(tmpdir(), "sherd-binary-"));
const binary = join(root, "dist/sherd");
try {
  const packed = archive();
  fs.writeFileSync(join(work, "files"), packed);
  fs.writeFileSync(join(work, "digest"), createHash("sha256").update(packed).digest("hex").slice(0, 24));
  fs.copyFileSync(join(import.meta.dirname, "binary-main.cjs"), join(work, "main.cjs"));
  const assets = { files: "files", digest: "digest" };
  fs.writeFileSync(
    join(work, "sea.json"),
    JSON.stringify({ main: "main.cjs", output: "blob", assets, disableExperimentalSEAWarning: true }),
  );
  execFileSync(process.execPath, ["--experimental-sea-config", "sea.json"], { cwd: work, stdio: "pipe" });
  const draft = `${binary}.${process.pid}`;
  fs.copyFileSync(process.execPath, draft);
  fs.chmodSync(draft, 0o755);
  const sign = (...flags) => process.platform === "darwin" && execFileSync("codesign", [...flags, draft]);
  sign("--remove-signature");
  await inject(draft, "NODE_SEA_BLOB", fs.readFileSync(join(work, "blob")), {
    sentinelFuse: SEA_FUSE,
    machoSegmentName: "NODE_SEA",
  });
  sign("--sign", "-");
  fs.renameSync(draft, binary);
} finally {
  fs.rmSync(work, { recursive: true, force: true });
}
console.error(`Made ${relative(process.cwd(), binary)} (${Math.round(fs.statSync(binary).size / 2 ** 20)} MB).`);
