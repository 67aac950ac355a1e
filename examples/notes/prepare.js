// Takes a fresh clone to a built example: installs what is missing, then builds what is out of date.
import { execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const example = fileURLToPath(new URL(".", import.meta.url));
const library = join(example, "../..");

for (const folder of [library, example]) {
  // npm writes its hidden lockfile last, so an install that was cut short doesn't count.
  const installed = changedAt(join(folder, "node_modules/.package-lock.json"));
  if (!installed || (folder === example && installed < changedAt(join(folder, "package-lock.json")))) {
    run("npm ci --include=dev --ignore-scripts --no-audit --no-fund", folder);
  }
}

const sources = [
  ...["src", "persistence", "package.json"].map((path) => join(library, path)),
  ...["src", "server", "public", "index.html", "vite.config.ts", "package-lock.json"].map((path) =>
    join(example, path),
  ),
];
// The server is built last.
if (changedAt(join(example, "dist/server.js")) < Math.max(...sources.map(changedAt))) {
  run("npm run --silent build", library);
  run("npm run --silent build", example);
}

/** When a file, or anything in a folder, last changed; 0 if it isn't there. */
function changedAt(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => changedAt(join(path, name))));
}

function run(command, cwd) {
  execSync(command, { cwd, stdio: "inherit", env: { ...process.env, NODE_ENV: "production" } });
}
