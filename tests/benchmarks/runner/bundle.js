import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}/package.json`, "utf8"));

/** A production build. The library comes straight from its source, so a change shows with no build step. */
async function bundle(contents, options) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    alias: { "@mobx-query/core/persistence": "./persistence/index.ts", "@mobx-query/core": "./src/index.ts" },
    define: { "process.env.NODE_ENV": '"production"' },
    bundle: true,
    format: "esm",
    target: "es2022",
    outfile: "bundle.js",
    write: false,
    ...options,
  });
  const textOf = (suffix) => outputFiles.find(({ path }) => path.endsWith(suffix))?.text;
  return { code: textOf(".js"), map: textOf(".map") };
}

/** The script of one side's page: that side and the tasks, and no other side. */
export function bundleSide(side, { readable }) {
  const entry = `
    import * as tasks from "./tests/benchmarks/page/tasks.js";
    import { open } from "./tests/benchmarks/sides/${side}";
    globalThis.prepare = async ({ task, params }) => {
      globalThis.prepared = await tasks[task](() => open(params), params);
    };`;
  return bundle(entry, { minify: !readable, sourcemap: readable && "external" });
}

/** Every export of the entry points, minified and gzipped, with the dependencies but not the peers. */
export async function gzippedBytes(entryPoints) {
  const entry = entryPoints.map((name) => `export * from "${name}";`).join("\n");
  // TanStack's persister packages import query-core, which an app already has through react-query.
  const external = [...Object.keys(manifest.peerDependencies), "@tanstack/query-core"];
  const { code } = await bundle(entry, { minify: true, external });
  return gzipSync(code, { level: 9 }).length;
}
