/** A version 4 UUID. `crypto.randomUUID` is missing on pages that are not served over HTTPS. */
export function randomId(): string {
  if (typeof crypto.randomUUID === "function") return crypto.randomUUID();
  const nibbles = crypto.getRandomValues(new Uint8Array(36));
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, (kind, index: number) =>
    (kind === "x" ? nibbles[index]! & 15 : (nibbles[index]! & 3) | 8).toString(16),
  );
}

/** The UUID that follows another: its first group is one higher. The other groups keep it apart from all other ids. */
export function idAfter(id: string): string {
  const first = (parseInt(id.slice(0, 8), 16) + 1) >>> 0;
  return first.toString(16).padStart(8, "0") + id.slice(8);
}
