import { format } from "node:util";
import { configure } from "mobx";
import { beforeEach, expect, vi } from "vitest";

const reports: string[] = [];

configure({ enforceActions: "always" });

// A warning from MobX's strictest mode, React or TanStack fails the test that caused it.
beforeEach(({ onTestFinished }) => {
  const spies = (["warn", "error"] as const).map((level) =>
    vi.spyOn(console, level).mockImplementation((...parts) => void reports.push(format(...parts))),
  );
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
    expect(takeReports()).toEqual([]);
  });
});

/** The warnings and errors logged so far, for a test that expects some. */
export function takeReports() {
  return reports.splice(0);
}
