import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const root = join(import.meta.dirname, "../..");

const manual = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));

/** Paths from the repository's root. */
export const pages = ["README.md", ...manual.map((name) => `docs/${name}`)];

const FENCE = /^ *```(\w*).*\n([^]*?)^ *```$/gm;

export function textOf(page: string) {
  return readFileSync(join(root, page), "utf8");
}

export function proseOf(page: string) {
  return textOf(page).replace(FENCE, "");
}

/** A page's TypeScript blocks, by the file name in each one's first line. One that has none gets a number. */
export function filesOf(page: string) {
  const blocks = [...textOf(page).matchAll(FENCE)].filter(([, language]) => /^(tsx?|typescript)$/.test(language));
  return blocks.map(([, language, code], index) => {
    const name = /^\/\/ (\w[\w/.-]*\.tsx?)\n/.exec(code)?.[1];
    return { name: name ?? `src/block-${index}.${language === "tsx" ? "tsx" : "ts"}`, code };
  });
}

/** Writes a page's files over the quickstart's, which they may import. Returns the paths of the page's own. */
export function extract(page: string, folderName: string) {
  const folder = join(import.meta.dirname, ".cache", folderName);
  rmSync(folder, { recursive: true, force: true });
  for (const { name, code } of [...filesOf("README.md"), ...filesOf(page)]) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), code);
  }
  return { folder, paths: filesOf(page).map(({ name }) => join(folder, name)) };
}

/** Returns a function that imports one of a page's files, as it is printed there. */
export function importerFor(page: string, folderName: string) {
  const { folder } = extract(page, folderName);
  return (name: string): Promise<any> => import(/* @vite-ignore */ join(folder, name));
}
