import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { copyCheckout, ROOT } from "./checkout.js";
import { run, writeFiles } from "./shell";

/** The path of what `npm pack` makes of a copy of the checkout that still holds a file from an earlier build. */
export async function packTarball(scratch: string) {
  const source = join(scratch, "packed");
  copyCheckout(source);
  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"), "junction");
  writeFiles(source, { "dist/src/since-deleted.js": "" });
  await run("npm pack --pack-destination ..", source);
  return join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith(".tgz"))!,
  );
}

/** The URL of a git repository that holds the checkout, with nothing built or installed. */
export async function commitRepository(scratch: string) {
  const source = join(scratch, "repository");
  copyCheckout(source);
  const settings = "-c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false";
  await run(
    `git init --quiet && git add --all && git ${settings} commit --quiet --no-verify --message Release`,
    source,
  );
  return `git+${pathToFileURL(source)}`;
}
