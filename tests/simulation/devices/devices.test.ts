import { expect, test } from "vitest";
import { simulate } from "../runner/simulate";

test("5 random stories of two devices lose nothing", { timeout: 120_000 }, async () => {
  const { code, output } = await simulate("--kind", "devices", "--runs", "5", "--seed", "1");

  expect(code, output).toBe(0);
  expect(output).toContain("5 runs passed");
});
