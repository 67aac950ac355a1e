async function heapBytes(devtools) {
  // The second pass frees what the first one's finalizers let go.
  await devtools.send("HeapProfiler.collectGarbage");
  await devtools.send("HeapProfiler.collectGarbage");
  const { usedSize, backingStorageSize } = await devtools.send("Runtime.getHeapUsage");
  return usedSize + backingStorageSize;
}

/** An instrument: the bytes that the measured part leaves alive, external strings and buffers included. */
export async function weighHeap(measure, devtools) {
  const before = await heapBytes(devtools);
  await measure();
  return { bytes: (await heapBytes(devtools)) - before };
}
