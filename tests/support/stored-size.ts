/** About the bytes that a structured clone of `value` takes. */
export function storedSize(value: unknown, seen = new Set<object>()): number {
  if (typeof value === "string") return value.length + 2;
  if (typeof value !== "object" || value === null) return typeof value === "number" ? 8 : 2;
  if (seen.has(value)) return 4;
  seen.add(value);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return value.byteLength;
  if (value instanceof Blob) return value.size;
  if (value instanceof Date) return 8;

  const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
  let size = 2;
  for (const part of isCollection ? value : Object.entries(value).flat()) size += storedSize(part, seen);
  return size;
}
