/**
 * The few members of vitest that the fake browser uses. The simulation is bundled with this file in vitest's place,
 * because a bundle runs several times faster than modules that a test runner loads.
 */

interface Timer {
  due: number;
  callback(): void;
}

const originals = new Map<string, PropertyDescriptor | undefined>();
const timers = new Map<number, Timer>();
const realNow = Date.now;
let lastId = 0;
let elapsed = 0;
let epoch = 0;

function stubGlobal(name: string, value: unknown) {
  if (!originals.has(name)) originals.set(name, Object.getOwnPropertyDescriptor(globalThis, name));
  Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
}

function setTimer(callback: () => void, delay = 0) {
  timers.set(++lastId, { due: elapsed + delay, callback });
  return lastId;
}

export const vi = {
  stubGlobal,

  unstubAllGlobals() {
    for (const [name, original] of originals) {
      if (original) Object.defineProperty(globalThis, name, original);
      else Reflect.deleteProperty(globalThis, name);
    }
    originals.clear();
  },

  useFakeTimers({ now }: { now: number | Date }) {
    [elapsed, epoch] = [0, Number(now)];
    Date.now = () => epoch + elapsed;
    stubGlobal("setTimeout", setTimer);
    stubGlobal("clearTimeout", (id: number) => timers.delete(id));
  },

  useRealTimers() {
    Date.now = realNow;
    timers.clear();
  },

  setSystemTime(now: number) {
    epoch = now - elapsed;
  },

  advanceTimersToNextTimer() {
    const [id, timer] = [...timers].reduce((first, other) => (other[1].due < first[1].due ? other : first));
    timers.delete(id);
    elapsed = timer.due;
    timer.callback();
  },
};

export function onTestFinished(): never {
  throw new Error("The simulation closes its own browsers: use `new Browser()`.");
}
