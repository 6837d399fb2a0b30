import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { scratchFolder } from "./stores.ts";

const ROOT = join(import.meta.dirname, "..", "..", "..", "..");

/** Bundles a program in `source` for a child process or a worker, in a folder laid out like an installed Sherd. */
export function bundle(name: string, source: string = import.meta.dirname): string {
  const folder = scratchFolder();
  for (const shared of ["node_modules", "native"]) symlinkSync(join(ROOT, shared), join(folder, shared));
  const outfile = join(folder, "dist", `${name}.mjs`);
  buildSync({
    entryPoints: [join(source, `${name}.ts`)],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    packages: "external",
    alias: Object.fromEntries(
      readdirSync(join(ROOT, "packages")).map((each) => [
        `@sherd/${each}`,
        join(ROOT, "packages", each, "src/index.ts"),
      ]),
    ),
  });
  return outfile;
}
