// What the published package needs besides the bundle: its types, and the licences of what the addon is built from.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

await import("./setup.mjs");

const root = join(import.meta.dirname, "..");
const PUBLIC_TYPES = ["packages/cli/src/library.d.ts", "packages/client/src/index.d.ts"];
const ADDON_LICENCES = {
  "classic-level": "LICENSE",
  LevelDB: "deps/leveldb/leveldb-1.20/LICENSE",
  Snappy: "deps/snappy/snappy/COPYING",
};

/** Keeps only the declarations that the exports lead to. */
function copyTypes(emitted, files) {
  for (const file of files) {
    cpSync(join(emitted, file), join(root, "dist/types", file));
    const text = readFileSync(join(emitted, file), "utf8");
    if (text.includes('"@sherd/')) throw new Error(`${file} is public, and names a package that is not published`);
    for (const [, path] of text.matchAll(/"(\.[^"]+)\.ts"/g)) files.add(join(dirname(file), `${path}.d.ts`));
  }
}

const emitted = mkdtempSync(join(tmpdir(), "sherd-types-"));
try {
  const flags = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--rootDir", ".", "--outDir", emitted];
  const { status } = spawnSync(join(root, "node_modules/.bin/tsc"), flags, { cwd: root, stdio: ["ignore", 2, 2] });
  if (status !== 0) throw new Error("the type checker failed");
  rmSync(join(root, "dist/types"), { recursive: true, force: true });
  copyTypes(emitted, new Set(PUBLIC_TYPES));
} finally {
  rmSync(emitted, { recursive: true, force: true });
}

const licences = Object.entries(ADDON_LICENCES).map(
  ([name, file]) => `${name}\n\n${readFileSync(join(root, "node_modules/classic-level", file), "utf8")}`,
);
writeFileSync(join(root, "native/build/prebuilds/LICENSES.txt"), licences.join("\n\n"));
