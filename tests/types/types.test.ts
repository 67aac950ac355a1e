import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

// A registered context is global to its program, so each folder is a program of its own.
test.each(["default-context", "registered-context"])(
  "the examples in %s compile, and their wrong uses don't",
  { timeout: 180_000 },
  (folder) => {
    const project = fileURLToPath(new URL(folder, import.meta.url));

    const { stdout, status } = spawnSync(process.execPath, [tsc, "--project", project], { encoding: "utf8" });

    expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
  },
);
