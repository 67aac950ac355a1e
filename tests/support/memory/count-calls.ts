import { Session } from "node:inspector/promises";

const counted = /\/src\/|\/persistence\/|\/node_modules\/(mobx|@tanstack)\//;

/** How many function calls the library, MobX and TanStack make during `work`, by V8's own counters. */
export async function countCalls(work: () => unknown) {
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.startPreciseCoverage", { callCount: true });
  try {
    await work();
    const { result } = await session.post("Profiler.takePreciseCoverage");
    return result
      .filter((script) => counted.test(script.url))
      .flatMap((script) => script.functions)
      .reduce((calls, { ranges }) => calls + ranges[0].count, 0);
  } finally {
    await session.post("Profiler.stopPreciseCoverage");
    session.disconnect();
  }
}
