import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import { createNodeResolver, importX } from "eslint-plugin-import-x";
import tseslint from "typescript-eslint";

/** Each folder of `src`, with the folders that it may import. */
const srcFolders = {
  values: [],
  entities: ["values"],
  queries: ["values", "entities"],
  outbox: ["values", "entities"],
  mutations: ["values", "entities", "queries", "outbox"],
  merge: ["values", "entities", "queries", "outbox", "mutations"],
  client: ["values", "entities", "queries", "outbox", "mutations"],
  react: ["values", "entities", "queries", "outbox", "mutations", "client"],
};

/** The same for `persistence`. A folder that is listed may import `src`, and no file at the top of `persistence`. */
const persistenceFolders = {
  format: [],
  browser: ["format"],
  disk: ["format", "browser"],
  cache: ["format", "disk"],
  writes: ["format", "browser", "disk"],
  sync: ["format", "browser", "disk", "cache", "writes"],
};

/** A folder may import itself and the folders in its row, and nothing else of its parent. */
function zonesOf(parent, folders) {
  return Object.entries(folders).map(([folder, allowed]) => ({
    target: `${parent}/${folder}`,
    from: parent,
    except: [folder, ...allowed],
    message: `Imports run downwards: of ${parent}, this folder may import only ${[folder, ...allowed].join(", ")}.`,
  }));
}

const zones = [
  ...zonesOf("src", srcFolders),
  ...zonesOf("persistence", persistenceFolders),
  { target: "src", from: "persistence", message: "An app with no persister must bundle none of persistence." },
];

const packagesByFolder = Object.keys(srcFolders).map((folder) => {
  const patterns = [];
  if (folder !== "react") patterns.push({ regex: "^react$", message: "Only src/react may import React." });
  if (folder === "values" || folder === "entities") {
    patterns.push({ regex: "^@tanstack/", message: "Values and entities know nothing of TanStack Query." });
  }
  return { files: [`src/${folder}/**`], rules: { "no-restricted-imports": ["error", { patterns }] } };
});

const namesOfIndexedDb = [
  "Identifier[name=/^(indexedDB$|IDB[A-Z])/]",
  "Literal[value=/^(indexedDB|IDB[A-Z]\\w+|idb-keyval)$/]",
].map((selector) => ({ selector, message: "Only persistence/disk names IndexedDB. Use its Disk interface." }));

const countingCalls = {
  regex: "/count-calls$",
  message: "A count covers the whole process, which other test files share. Count in a file named *.long.test.ts.",
};

/** What ESLint finds in a source file depends on the files that it imports, which its cache doesn't look at. */
function hashOfSource() {
  const hash = createHash("sha1");
  const paths = ["src", "persistence"].flatMap((folder) =>
    readdirSync(join(import.meta.dirname, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  for (const path of ["package-lock.json", "tsconfig.json", ...paths.filter((name) => name.endsWith(".ts"))]) {
    hash.update(path).update(readFileSync(join(import.meta.dirname, path)));
  }
  return hash.digest("hex");
}

export default defineConfig(
  globalIgnores(["**/dist", "**/.data", "**/.cache"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  { files: ["**/*.{js,mjs}"], rules: { "no-undef": "off" } },
  {
    files: ["src/**", "persistence/**"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    // A changed setting makes the cache forget these files.
    settings: { hashOfSource: hashOfSource() },
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  {
    files: ["src/**", "persistence/**"],
    plugins: { "import-x": importX },
    settings: {
      // Without these two, the plugin follows no import to a TypeScript file, and its rules pass in silence.
      "import-x/extensions": [".ts"],
      "import-x/resolver-next": [createNodeResolver({ extensionAlias: { ".js": [".ts", ".js"] } })],
    },
    rules: {
      "import-x/no-cycle": ["error", { includeTypes: true, ignoreExternal: true }],
      "import-x/no-self-import": "error",
      "import-x/no-restricted-paths": ["error", { basePath: import.meta.dirname, zones }],
      // The rules above don't see a type that is written as `import("./file.js").Name`.
      "@typescript-eslint/consistent-type-imports": ["error", { disallowTypeAnnotations: true }],
    },
  },
  packagesByFolder,
  {
    files: ["src/**", "persistence/**"],
    ignores: ["persistence/disk/**"],
    rules: { "no-restricted-syntax": ["error", ...namesOfIndexedDb] },
  },
  { files: ["tests/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  {
    files: ["tests/**/*.test.{ts,tsx}"],
    ignores: ["**/*.long.test.*"],
    rules: { "no-restricted-imports": ["error", { patterns: [countingCalls] }] },
  },
);
