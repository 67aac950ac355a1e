import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";

/** Without vitest's `NODE_ENV`, which makes development builds, or a git hook's variables, which name this clone. */
export const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(NODE_ENV$|VITEST|GIT_(DIR|INDEX|WORK))/.test(name)),
  ),
  NO_COLOR: "1",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

/** Runs a command line, and throws with all that it printed if it fails. */
export async function run(command: string, cwd: string) {
  const child = spawn(command, { cwd, env: userEnv, shell: true, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const [status] = await once(child, "close");
  if (status !== 0) throw new Error(`\`${command}\` exited with ${status}:\n${output}`);
  return output;
}

/** A folder for one test file. It is outside the checkout, so nothing in it can reach the checkout's packages. */
export function createScratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "mobx-query-")));
  afterAll(() => rmSync(folder, { recursive: true, maxRetries: 5 }));
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}
