import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "../../..");

/** The commit of the last release that stored format 1. */
const COMMIT = "02a7e3c3a781197819aa8345e0e6feca7fa932e6";

/** Takes that release's source out of git's history. Returns its folder, as a path from the root of the repository. */
export function releasedSource() {
  const path = `./.cache/source-${COMMIT}`;
  if (existsSync(join(ROOT, path))) return path;
  const draft = join(ROOT, `${path}-${process.pid}`);
  let archive;
  try {
    archive = execFileSync("git", ["archive", COMMIT, "src", "persistence", "examples"], {
      cwd: ROOT,
      maxBuffer: Infinity,
    });
  } catch (cause) {
    throw new Error(`This needs commit ${COMMIT}. Run it in a clone, after \`git fetch --unshallow\`.`, { cause });
  }
  mkdirSync(draft, { recursive: true });
  execFileSync("tar", ["-x"], { cwd: draft, input: archive });
  renameSync(draft, join(ROOT, path));
  return path;
}
