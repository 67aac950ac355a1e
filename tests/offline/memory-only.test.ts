import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { openApp } from "../support/app";

const notes = [{ id: "a", title: "Draft" }];

test.each([[[]], [["indexedDB" as const]]])(
  "the results of confirmed writes are let go (without: %j)",
  async (without) => {
    setFlagsFromString("--expose-gc");
    const collectGarbage = runInNewContext("gc");
    const results: WeakRef<object>[] = [];
    const mutationFn = () => {
      const result = {};
      results.push(new WeakRef(result));
      return result;
    };
    const app = await openApp({ notes, without, pin: { mutationFn, gcTime: 0 } });

    for (let count = 0; count < 100; count++) {
      app.note("a").togglePin();
      await app.settle();
    }
    collectGarbage();

    expect(results.filter((result) => result.deref()).length).toBeLessThan(5);
  },
);
