import { expect, test } from "vitest";
import { simulate } from "./runner/simulate";

test("300 random stories lose nothing, and reach every hard place", { timeout: 600_000 }, async () => {
  const { code, output } = await simulate("--kind", "tabs", "--runs", "300", "--seed", "1");

  expect(code, output).toBe(0);
  for (const feature of [
    "a 401",
    "a 404 that confirms a delete",
    "a 500 that fails a write that had not waited",
    "a clear()",
    "a clear() that refuses",
    "a closing page whose transactions are dropped",
    "a compaction",
    "a crash at a boundary",
    "a deploy with writes unsent",
    "a failed write retried",
    "a fragment",
    "a further page with writes unsent",
    "a late request or answer",
    "a page that comes back beside others",
    "a rejected write confirmed in the end",
    "a rejected write retried",
    "a rollback",
    "a save after its entity's delete",
    "a save as the page is left",
    "a step before the restore was done",
    "a tab frozen with a warning",
    "a tab frozen with no warning",
    "a tab that meets a newer release's data",
    "a tab that slept through a compaction",
    "a tab with no storage",
    "a takeover from a frozen sender",
    "a whole note sent again",
    "a write discarded",
    "a write rejected",
    "a write rejected with its create",
    "a write replaced by a later one",
    "an id from the server",
    "an unclear error",
    "an unclear write that fails in the end",
    "several chunks",
    "writes side by side",
  ]) {
    expect(output).toContain(`  ${feature}\n`);
  }
});
