import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";
import ts from "typescript";
import { beforeAll, expect, test } from "vitest";
import { ROOT } from "./support/checkout.js";
import { installQuickstart } from "./support/quickstart";
import { packTarball } from "./support/release";
import { createScratchFolder, run, writeFiles } from "./support/shell";

const scratch = createScratchFolder();
const app = join(scratch, "app");
const installed = join(app, "node_modules/@mobx-query/core");
let tarball: string;

beforeAll(async () => {
  tarball = await packTarball(scratch);
  await installQuickstart(app, tarball);
});

/** The files that put code into the bundle of an app that is `contents`. */
async function bundledFiles(contents: string) {
  const { metafile } = await build({
    absWorkingDir: app,
    stdin: { contents, resolveDir: app },
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  const [{ inputs }] = Object.values(metafile.outputs);
  return Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0);
}

/** The names that an entry's declarations export only as types. The values are pinned in entry-points.test.ts. */
function exportedTypes(declarations: string) {
  const file = join(installed, declarations);
  const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)
    .filter(({ declarations }) =>
      declarations!.some((node) => !ts.isExportSpecifier(node) || ts.isTypeOnlyExportDeclaration(node)),
    )
    .map(({ name }) => name)
    .toSorted();
}

test("publint finds nothing, not even a suggestion", async () => {
  expect(await run(`npx publint run "${tarball}" --strict`, ROOT)).toContain("All good!");
});

test("attw finds types for each entry, under Node's ES modules and under bundlers", async () => {
  const report = await run(
    `npx attw "${tarball}" --profile esm-only --no-definitely-typed --format ascii --no-emoji`,
    ROOT,
  );

  expect(report.match(/^(node16 \(from ESM\): OK \(ESM\)|bundler: OK) *$/gm)).toHaveLength(6);
});

test("the tarball holds this build, the README and the licence, and nothing else", () => {
  const list = (folder: string) => readdirSync(folder, { recursive: true, encoding: "utf8" });
  const built = ["src", "persistence"].flatMap((folder) =>
    list(join(scratch, "packed", folder))
      .filter((name) => name.endsWith(".ts"))
      .flatMap((name) => [".js", ".d.ts"].map((extension) => join("dist", folder, name.replace(/\.ts$/, extension)))),
  );
  const shipped = list(installed).filter((name) => !name.startsWith("node_modules") && /\.\w+$|LICENSE/.test(name));

  expect(shipped.toSorted()).toEqual([...built, "LICENSE", "README.md", "package.json"].toSorted());
});

test("Node imports each entry, and no file behind them", async () => {
  writeFiles(app, {
    "entries.js": `
      for (const path of ["", "/persistence", "/merge", "/dist/src/index.js"]) {
        console.log(await import("@mobx-query/core" + path).then(() => "imported", (error) => error.code));
      }`,
  });

  expect((await run("node entries.js", app)).trim().split(/\s+/)).toEqual([
    "imported",
    "imported",
    "imported",
    "ERR_PACKAGE_PATH_NOT_EXPORTED",
  ]);
});

test("the main entry exports exactly these types", () => {
  expect(exportedTypes("dist/src/index.d.ts")).toEqual([
    "ActionMutationOptions",
    "BatchUpdateMutationOptions",
    "CreateMutationOptions",
    "DeleteMutationOptions",
    "EntityConstructorAny",
    "EntityState",
    "MQClientContext",
    "MQClientOptions",
    "MutationContext",
    "OptimisticMutationErrorStrategy",
    "OptimisticMutationInvalidationStrategy",
    "OutboxOptions",
    "OutboxWrite",
    "QueryContext",
    "QueryFragmentManyOptions",
    "QueryFragmentOneOptions",
    "QueryInfiniteOptions",
    "QueryManyOptions",
    "QueryOneOptions",
    "RejectedWrite",
    "UpdateMutationOptions",
  ]);
});

test("the persistence entry exports exactly these types", () => {
  expect(exportedTypes("dist/persistence/index.d.ts")).toEqual([
    "Codec",
    "IndexedDbPersisterOptions",
    "MigrationItem",
    "Persister",
  ]);
});

test("an app with no persister bundles none of persistence", async () => {
  const storage = /dist\/persistence\//;
  const withPersister = await bundledFiles(`export * from "@mobx-query/core/persistence";`);
  const without = await bundledFiles(`export * from "@mobx-query/core";`);

  expect(withPersister.some((file) => storage.test(file))).toBe(true);
  expect(without).toContain("node_modules/@mobx-query/core/dist/src/client/mq-client.js");
  expect(without.filter((file) => storage.test(file))).toEqual([]);
});

test("an app that doesn't import the merge entry bundles none of it, and the entry exports no types", async () => {
  const merging = /dist\/src\/merge\/|node_modules\/diff\//;
  const withIt = await bundledFiles(`export * from "@mobx-query/core/merge";`);
  const without = await bundledFiles(`export * from "@mobx-query/core"; export * from "@mobx-query/core/persistence";`);

  expect(withIt.some((file) => merging.test(file))).toBe(true);
  expect(without.filter((file) => merging.test(file))).toEqual([]);
  expect(exportedTypes("dist/src/merge/index.d.ts")).toEqual([]);
});

// Each TanStack package pins its own query-core, so npm may install several. A second client or manager would be deaf.
test("an app with a persister bundles TanStack's client and its managers once", async () => {
  const entries = ["@mobx-query/core", "@mobx-query/core/persistence", "@tanstack/react-query"];
  const files = await bundledFiles(entries.map((entry) => `export * from "${entry}";`).join(""));
  const shared = ["focusManager.js", "notifyManager.js", "onlineManager.js", "queryClient.js"];

  expect(
    files
      .map((file) => basename(file))
      .filter((name) => shared.includes(name))
      .toSorted(),
  ).toEqual(shared);
});
