import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const fromHere = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Bundles an entry point with the library's source, React's production build, and no test runner. */
export function bundle(entry, outfile) {
  return build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: "node",
    target: "es2022",
    define: { "process.env.NODE_ENV": '"production"' },
    alias: {
      vitest: fromHere("vitest-stand-in.ts"),
      "@mobx-query/core/persistence": fromHere("../../../persistence/index.ts"),
      "@mobx-query/core": fromHere("../../../src/index.ts"),
    },
    // The package says that it has no side effects, which is not so for the module that sets up the DOM.
    ignoreAnnotations: true,
    logLevel: "error",
  });
}
