import { expect, test } from "vitest";
import { simulate } from "../runner/simulate";

test("300 random stories of two devices lose nothing, and reach every hard place", { timeout: 600_000 }, async () => {
  const { code, output } = await simulate("--kind", "devices", "--runs", "300", "--seed", "1");

  expect(code, output).toBe(0);
  for (const feature of [
    "a 412",
    "a conflict discarded",
    "a conflict over a deleted note",
    "a conflict over the body",
    "a conflict over the tags",
    "a conflict over the title",
    "a conflict retried",
    "a crash at a boundary",
    "a delta from a stored cursor",
    "a delta that resets",
    "a delta with deletes",
    "a lagging replica",
    "a merged body",
    "a merged request that got no answer",
    "a push that is older than the screen",
    "a push under an edit",
    "a pushed delete",
    "a refusal that rolls back",
    "a request repeated under its id",
    "a save behind a conflict",
    "a sync cut short by its tab's end",
    "a value that the server trimmed",
    "an answer after a reload",
    "an answer with two tabs open",
    "an edit that began before a merge was answered",
    "an unanswered request that the other device wrote over",
    "merged tags",
    'the answer "mine"',
    'the answer "theirs"',
    "the answer of own values",
  ]) {
    expect(output).toContain(`  ${feature}\n`);
  }
});
