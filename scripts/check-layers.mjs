// Holds the source to its layers: a package imports only from the rows above its own and through their entry points, and
// no two folders of a package import each other, types included. Tests and their helpers are left out.
import { dirname } from "node:path";
import { cruise } from "dependency-cruiser";

const ROWS = [
  ["document"],
  ["runtime"],
  ["query"],
  ["protocol"],
  ["transport", "storage"],
  ["replication"],
  ["shard", "config", "router"],
  ["client", "console"],
  ["frontend", "tools"],
  ["cli"],
];
/** The language is recursive: a filter holds expressions, and a stage holds pipelines. */
const MAY_HAVE_CIRCLES = ["query", "replication"];

const packageOf = (path) => path.match(/^(?:packages|@sherd)\/(\w+)/)?.[1];
/** An entry point exports from all of its package's folders, so it is a layer of its own. */
const folderOf = (path) => (path.endsWith("/src/index.ts") ? path : dirname(path));
const rowOf = (name) => ROWS.findIndex((row) => row.includes(name));

const { output } = await cruise(["packages"], {
  parser: "swc",
  tsPreCompilationDeps: true,
  exclude: { path: "node_modules|\\.test\\.ts$|/testing/" },
});

const faults = [];
/** For each folder, the folders that it imports, with one of the imports. */
const imports = new Map();
for (const { source, dependencies } of output.modules) {
  const from = packageOf(source);
  for (const { module, resolved } of dependencies) {
    const to = packageOf(module) ?? packageOf(resolved);
    if (to === undefined) continue;
    if (to === from) {
      if (MAY_HAVE_CIRCLES.includes(from) || folderOf(source) === folderOf(resolved)) continue;
      if (!imports.has(folderOf(source))) imports.set(folderOf(source), new Map());
      imports.get(folderOf(source)).set(folderOf(resolved), `${source} imports ${module}`);
    } else if (module.startsWith(".")) faults.push(`${source} reaches into ${to}; import "@sherd/${to}"`);
    else if (rowOf(to) < 0 || rowOf(to) >= rowOf(from))
      faults.push(`${source} imports ${to}, which is not in a row above`);
  }
}

const finished = new Set();
function findCircles(folder, path) {
  if (finished.has(folder)) return;
  for (const [next, reason] of imports.get(folder) ?? []) {
    const steps = [...path, { folder, reason }];
    const start = steps.findIndex((step) => step.folder === next);
    if (start < 0) findCircles(next, steps);
    else faults.push(["Folders import each other:", ...steps.slice(start).map((step) => step.reason)].join("\n  "));
  }
  finished.add(folder);
}
for (const folder of imports.keys()) findCircles(folder, []);

if (imports.size === 0) faults.push("No import between folders was found, so the source was not read");
console.log(faults.length > 0 ? faults.join("\n") : `${output.modules.length} modules keep to their layers.`);
process.exitCode = faults.length > 0 ? 1 : 0;
