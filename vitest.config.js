import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

const fromRoot = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Vite 8 leaves standard decorators as they are, and Node can't run them. */
const lowerDecorators = {
  name: "lower-decorators",
  enforce: "pre",
  transform(code, id) {
    if (!/\.tsx?$/.test(id) || !/^\s*@\w/m.test(code)) return;
    const loader = id.endsWith("x") ? "tsx" : "ts";
    return transform(code, { loader, target: "es2022", jsx: "automatic", sourcefile: id, sourcemap: true });
  },
};

/** A process is used again only if the next file has the same environment, so files that need a DOM go together. */
class ByEnvironment extends BaseSequencer {
  async sort(files) {
    const sorted = await super.sort(files);
    const withDom = sorted.filter(({ moduleId }) => readFileSync(moduleId, "utf8").includes("@vitest-environment"));
    return [...sorted.filter((file) => !withDom.includes(file)), ...withDom];
  }
}

/** Projects get this instead of extending the whole configuration, whose `maxWorkers` would then beat the command's. */
const shared = {
  cacheDir: ".cache/vite",
  plugins: [lowerDecorators],
  oxc: { jsx: { runtime: "automatic" } },
  resolve: {
    alias: {
      "@mobx-query/core/persistence": fromRoot("persistence/index.ts"),
      "@mobx-query/core/merge": fromRoot("src/merge/index.ts"),
      "@mobx-query/core": fromRoot("src/index.ts"),
    },
  },
};

export default defineConfig({
  ...shared,
  test: {
    maxWorkers: availableParallelism(),
    sequence: { sequencer: ByEnvironment },
    projects: [
      {
        ...shared,
        test: {
          name: "library",
          include: ["tests/**/*.test.{ts,tsx}"],
          exclude: ["**/{node_modules,.cache}/**", "tests/browser/**", "tests/package/**", "**/*.long.test.{ts,tsx}"],
          testTimeout: 30_000,
          isolate: false,
          setupFiles: ["tests/support/fresh-file.ts"],
          // Most objects in a test die young. With room for them, Node collects garbage far less often.
          execArgv: ["--max-semi-space-size=64"],
        },
      },
      {
        ...shared,
        test: {
          // Tests that need no browser, but more time than `npm run check` has.
          name: "long",
          include: ["tests/**/*.long.test.{ts,tsx}"],
          exclude: ["**/node_modules/**", "tests/browser/**", "tests/package/**"],
          execArgv: ["--max-semi-space-size=64"],
          testTimeout: 600_000,
        },
      },
      {
        ...shared,
        test: {
          name: "built",
          include: ["tests/{browser,package}/**/*.test.ts"],
          exclude: ["**/node_modules/**"],
          fileParallelism: false,
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
