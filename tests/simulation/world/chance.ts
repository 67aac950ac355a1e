/** Takes chance and real time out of a run, so that a story always plays the same way. */
export function removeChance() {
  let seed = 1;
  let ids = 0;
  Math.random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  // The random start keeps ids from sorting in the order in which they were made.
  crypto.randomUUID = () => {
    const start = Math.floor(Math.random() * 2 ** 32).toString(16);
    return `${start.padStart(8, "0")}-0000-4000-8000-${String(++ids).padStart(12, "0")}`;
  };
  // React yields to the event loop by this clock.
  performance.now = () => 0;
}
