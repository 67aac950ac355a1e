import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { pages, proseOf, root, textOf } from "./pages";

function linksOf(page: string) {
  const links = [...proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link);
  return links.filter((link) => !/^[a-z]+:/.test(link));
}

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: string) {
  return [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function resolves(link: string, page: string) {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor));
}

test.each(pages)("every relative link in %s leads to a file, and to its heading", (page) => {
  expect(linksOf(page).filter((link) => !resolves(link, page))).toEqual([]);
});

test("the README links to every page", () => {
  expect(linksOf("README.md")).toEqual(expect.arrayContaining(pages.slice(1)));
});

test.each(["src/index.ts", "persistence/index.ts"])("the API reference names every export of %s", (entry) => {
  const lists = [...textOf(entry).matchAll(/\{([^}]+)\}/g)].map(([, list]) => list.replace(/\btype /g, ""));
  const names = lists.flatMap((list) => list.match(/\w+/g) ?? []);
  const documented = new Set(proseOf("docs/api.md").match(/(?<=`)\w+/g));

  expect(names).not.toEqual([]);
  expect(names.filter((name) => !documented.has(name))).toEqual([]);
});
