import { fileURLToPath } from "node:url";
import { transform } from "esbuild";
import { defineConfig } from "vitest/config";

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

export default defineConfig({
  plugins: [lowerDecorators],
  oxc: { jsx: { runtime: "automatic" } },
  resolve: {
    alias: {
      "@mobx-query/core/persistence": fromRoot("persistence/index.ts"),
      "@mobx-query/core": fromRoot("src/index.ts"),
    },
  },
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: "library",
          include: ["tests/**/*.test.{ts,tsx}"],
          exclude: ["**/node_modules/**", "tests/browser/**", "tests/package/**"],
          testTimeout: 30_000,
        },
      },
      {
        extends: true,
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
