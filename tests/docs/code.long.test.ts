import { join } from "node:path";
import type { CompilerOptions, Node } from "typescript";
import { expect, test } from "vitest";
import { compilerFor, ts } from "../support/compile";
import { extract, filesOf, pages, root } from "./pages";

const options: CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  lib: ["lib.es2023.d.ts", "lib.dom.d.ts", "lib.dom.iterable.d.ts", "lib.esnext.disposable.d.ts"],
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Force,
  jsx: ts.JsxEmit.ReactJSX,
  types: [],
  strict: true,
  verbatimModuleSyntax: true,
  skipLibCheck: true,
  noEmit: true,
  paths: {
    "@mobx-query/core": [join(root, "src/index.ts")],
    "@mobx-query/core/merge": [join(root, "src/merge/index.ts")],
    "@mobx-query/core/persistence": [join(root, "persistence/index.ts")],
  },
};

/** Each page is a program of its own, because a registered context is global. */
const compile = compilerFor(options);

function castsIn(node: Node): string[] {
  const isCast = ts.isAssertionExpression(node) && !ts.isConstTypeReference(node.type);
  const own = isCast || node.kind === ts.SyntaxKind.AnyKeyword ? [node.getText()] : [];
  return [...own, ...node.getChildren().flatMap(castsIn)];
}

test("the quickstart is three named files and Vite's setting", () => {
  const names = filesOf("README.md").map(({ name }) => name);
  expect(names).toEqual(["vite.config.ts", "src/api.ts", "src/notes.ts", "src/main.tsx"]);
});

// The installation page holds bundler set-ups, which tests/package tries with those bundlers installed.
const withCode = pages.filter((page) => page !== "docs/installation.md" && filesOf(page).length > 0);

test.each(withCode)("the code in %s compiles under strict, with no casts", { timeout: 180_000 }, (page) => {
  // tests/package runs Vite's setting too.
  const paths = extract(page, `compiled/${page}`).paths.filter((path) => !path.endsWith("vite.config.ts"));

  const { files, errors } = compile(paths);

  expect(errors).toBe("");
  expect(files.flatMap(castsIn)).toEqual([]);
  expect(files.flatMap(({ text }) => text.match(/@ts-[\w-]+/g) ?? [])).toEqual([]);
  expect(paths, "two blocks share a file name").toEqual([...new Set(paths)]);
});
