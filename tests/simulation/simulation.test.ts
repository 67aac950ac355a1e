import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

function simulate(...args: string[]) {
  const script = fileURLToPath(new URL("run.js", import.meta.url));
  return new Promise<{ code: unknown; output: string }>((resolve) =>
    execFile(process.execPath, [script, ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    ),
  );
}

test("300 random stories lose nothing, and reach every hard place", { timeout: 600_000 }, async () => {
  const { code, output } = await simulate("--runs", "300", "--seed", "1");

  expect(code, output).toBe(0);
  for (const feature of [
    "a 401",
    "a compaction",
    "a crash at a boundary",
    "a failed write retried",
    "a late request or answer",
    "a resumed write rejected",
    "a rollback",
    "a save as the page is left",
    "a step before the restore was done",
    "a tab with no storage",
    "a write discarded",
    "a write replaced by a later one",
    "an id from the server",
    "several chunks",
  ]) {
    expect(output).toContain(feature);
  }
});

test.each([
  [["--runs", "many"], '--runs takes a whole number from 1, not "many"'],
  [["--path", "3:1"], "together with its --seed"],
])("the command refuses %j", async (args, message) => {
  expect(await simulate(...args)).toEqual({ code: 2, output: expect.stringContaining(message) });
});
