import { join } from "node:path";
import { defineConfig } from "vitest/config";

/** Short runs of the simulators and of chaos. */
const FAULT_TESTS = ["test/{chaos,simulation}/*.test.ts", "packages/replication/src/simulation.test.ts"];
/** These need etcd, MongoDB, mongosh or Chromium. */
const EXTERNAL_TESTS = ["test/external/**/*.test.ts"];
/** Each of the two has a command of its own. */
const chosen = (process.env.SHERD_FAULT_TESTS && FAULT_TESTS) || (process.env.SHERD_EXTERNAL_TESTS && EXTERNAL_TESTS);

export default defineConfig({
  resolve: {
    alias: [
      { find: /^@sherd\/(\w+)\/testing\//, replacement: join(import.meta.dirname, "packages/$1/src/testing/") },
      { find: /^@sherd\/(\w+)$/, replacement: join(import.meta.dirname, "packages/$1/src/index.ts") },
    ],
  },
  test: {
    include: chosen || ["packages/**/*.test.ts", "native/**/*.test.ts", "test/**/*.test.ts"],
    exclude: chosen ? [] : [...FAULT_TESTS, ...EXTERNAL_TESTS],
    globalSetup: process.env.SHERD_EXTERNAL_TESTS ? ["test/external/global-setup.ts"] : [],
    env: { SHERD_DIST_DIR: join(import.meta.dirname, "dist") },
    maxWorkers: 2,
    // Loading the source anew for each file would take longer than most files run.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
