import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { releasedSource } from "../../browser/support/release.js";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}/package.json`, "utf8"));

/** A production build. The library comes straight from its source, so a change shows with no build step. */
async function bundle(contents, isRelease, options) {
  const library = isRelease ? releasedSource() : ".";
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    alias: {
      "@mobx-query/core/persistence": `${library}/persistence/index.ts`,
      "@mobx-query/core/merge": `${library}/src/merge/index.ts`,
      "@mobx-query/core": `${library}/src/index.ts`,
    },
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
export function bundleSide({ side, isRelease }, { readable }) {
  const entry = `
    import * as tasks from "./tests/benchmarks/page/tasks.js";
    import { open } from "./tests/benchmarks/sides/${side}";
    globalThis.prepare = async ({ task, params }) => {
      globalThis.prepared = await tasks[task](() => open(params), params);
    };`;
  return bundle(entry, isRelease, { minify: !readable, sourcemap: readable && "external" });
}

/** The values that the README's quickstart imports from the library, as a module that exports them. */
export function quickstartImports() {
  const imports = readFileSync(`${root}/README.md`, "utf8")
    .split(/^## /m)
    .find((section) => section.startsWith("Quickstart"))
    .match(/^import \{[^}]+\} from "@mobx-query\/core[^"]*";/gm);
  return imports.map((line) => line.replace("import", "export")).join("\n");
}

/** What a module takes of the library, minified and gzipped, with the dependencies but not the peers. */
export async function gzippedBytes(module, isRelease) {
  // TanStack's persister packages import query-core, which an app already has through react-query.
  const external = [...Object.keys(manifest.peerDependencies), "@tanstack/query-core"];
  const { code } = await bundle(module, isRelease, { minify: true, external });
  return gzipSync(code, { level: 9 }).length;
}
