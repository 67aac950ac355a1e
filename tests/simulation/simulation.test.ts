import { expect, test } from "vitest";
import { simulate } from "./runner/simulate";

test("10 random stories lose nothing", { timeout: 120_000 }, async () => {
  const { code, output } = await simulate("--kind", "tabs", "--runs", "10", "--seed", "2");

  expect(code, output).toBe(0);
  expect(output).toContain("10 runs passed");
});

test.each([
  [["--runs", "many"], '--runs takes a whole number from 1, not "many"'],
  [["--kind", "phones"], '--kind takes tabs or devices, not "phones"'],
  [["--path", "3:1"], "together with its --seed"],
])("the command refuses %j", async (args, message) => {
  expect(await simulate(...args)).toEqual({ code: 2, output: expect.stringContaining(message) });
});
