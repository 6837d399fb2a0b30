import { join } from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    alias: [{ find: /^@sherd\/(\w+)$/, replacement: join(import.meta.dirname, "packages/$1/src/index.ts") }],
  },
  test: {
    include: ["packages/**/*.test.ts", "native/**/*.test.ts", "test/**/*.test.ts"],
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
