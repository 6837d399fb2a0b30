// npm run bench [-- --peer postgres|mongodb] [FLAGS]: docs/reference/performance.md has each comparison's flags.
import { parseArgs } from "node:util";
import { serveIfAsked } from "./idle-server.ts";

await serveIfAsked();
const { peer } = parseArgs({ options: { peer: { type: "string" } }, strict: false }).values;
if (peer === "mongodb") await import("./mongodb/main.ts");
else if (peer === "postgres" || peer === undefined) await import("./compare.ts");
else throw new Error("--peer is postgres or mongodb");
