import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { expect, test } from "vitest";

type Imports = Map<string, string[]>;

/** The first cycle found, as the files along it. */
function findCycle(imports: Imports): string[] | undefined {
  const cleared = new Set<string>();
  function visit(file: string, path: string[]): string[] | undefined {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const next of imports.get(file) ?? []) {
      const cycle = visit(next, [...path, file]);
      if (cycle) return cycle;
    }
    cleared.add(file);
  }
  return [...imports.keys()].map((file) => visit(file, [])).find(Boolean);
}

test("src and persistence have no import cycle at run time", async () => {
  const { metafile } = await build({
    absWorkingDir: fileURLToPath(new URL("../..", import.meta.url)),
    entryPoints: ["src/index.ts", "src/merge/index.ts", "persistence/index.ts"],
    bundle: true,
    packages: "external",
    format: "esm",
    outdir: "dist",
    write: false,
    metafile: true,
  });
  const imports: Imports = new Map(
    Object.entries(metafile.inputs).map(([file, input]) => [file, input.imports.map(({ path }) => path)]),
  );

  expect(imports.get("src/index.ts")).toContain("src/client/mq-client.ts");
  expect(findCycle(imports)).toBeUndefined();

  imports.get("src/client/mq-client.ts")!.unshift("src/index.ts");
  expect(findCycle(imports)).toContain("src/index.ts");
});
