import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const fromHere = (path) => fileURLToPath(new URL(path, import.meta.url));

/**
 * Bundles an entry point with React's production build and no test runner, and returns the file to run.
 * The code of a page, with the library's source, goes into a second file, which is loaded once for each open tab.
 */
export async function bundle(entry, page, folder) {
  const options = {
    bundle: true,
    platform: "node",
    target: "es2022",
    define: { "process.env.NODE_ENV": '"production"' },
    alias: {
      vitest: fromHere("vitest-stand-in.ts"),
      "@mobx-query/core/persistence": fromHere("../../../persistence/index.ts"),
      "@mobx-query/core/merge": fromHere("../../../src/merge/index.ts"),
      "@mobx-query/core": fromHere("../../../src/index.ts"),
    },
    // The package says that it has no side effects, which is not so for the module that sets up the DOM.
    ignoreAnnotations: true,
    logLevel: "error",
  };
  const outfile = join(folder, "batch.cjs");
  await build({ ...options, entryPoints: [entry], outfile });
  await build({
    ...options,
    entryPoints: [page],
    outfile: join(folder, "page.cjs"),
    external: ["mobx", "mobx-react-lite", "react", "react-dom"],
  });
  return outfile;
}
