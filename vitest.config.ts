import { join } from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    alias: [
      { find: /^@sherd\/(\w+)\/testing\//, replacement: join(import.meta.dirname, "packages/$1/src/testing/") },
      { find: /^@sherd\/(\w+)$/, replacement: join(import.meta.dirname, "packages/$1/src/index.ts") },
    ],
  },
  test: {
    include: ["packages/**/*.test.ts", "native/**/*.test.ts", "test/**/*.test.ts"],
    // These need etcd, MongoDB, mongosh or Chromium, and have their own command.
    exclude: process.env.SHERD_EXTERNAL_TESTS ? [] : ["test/external/**"],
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
