export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { ms: performance.now() - start, result };
}

/** The times of `count` steps, with a short rest after each. */
export async function timeEach(count, step) {
  const times = [];
  for (let index = 0; index < count; index++) {
    times.push((await timed(() => step(index))).ms);
    await pause(5);
  }
  return times;
}

export const middleOf = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

/**
 * The longest that an urgent 1 ms timer is kept waiting during `work`. The Long Tasks API would not do: it reports
 * nothing under 50 ms.
 */
export async function longestBlock(work) {
  const beat = () => scheduler.postTask(() => {}, { priority: "user-blocking", delay: 1 });
  let longest = 0;
  let isWorking = true;
  const watch = async () => {
    while (isWorking) longest = Math.max(longest, (await timed(beat)).ms);
  };
  await Promise.all([watch(), work().finally(() => (isWorking = false))]);
  return longest;
}

function bytesOf(value) {
  let binary = 0;
  const json = JSON.stringify(value, (_, part) => {
    if (part instanceof Map || part instanceof Set) return [...part];
    if (!(part instanceof Blob || part instanceof ArrayBuffer || ArrayBuffer.isView(part))) return part;
    binary += part.size ?? part.byteLength;
    return null;
  });
  return binary + new Blob([json]).size;
}

/** The size, as JSON, of the keys and values that `work` hands to IndexedDB. */
export async function bytesWritten(work) {
  const { prototype } = IDBObjectStore;
  const originals = { put: prototype.put, add: prototype.add };
  let bytes = 0;
  for (const [name, original] of Object.entries(originals)) {
    prototype[name] = function (...valueAndKey) {
      bytes += bytesOf(valueAndKey);
      return original.apply(this, valueAndKey);
    };
  }
  await work();
  Object.assign(prototype, originals);
  return bytes;
}

/** Counts committed read-write transactions from now on, for a library that doesn't say when it has committed. */
export function countCommits() {
  const { transaction } = IDBDatabase.prototype;
  let count = 0;
  let wake = () => {};
  IDBDatabase.prototype.transaction = function (...args) {
    const opened = transaction.apply(this, args);
    if (opened.mode === "readwrite") opened.addEventListener("complete", () => wake(++count));
    return opened;
  };
  return {
    async reach(target) {
      while (count < target) await new Promise((resolve) => (wake = resolve));
    },
  };
}
