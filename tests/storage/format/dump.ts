import type { Disk } from "../../support/disk";
import { onlyDatabase, readEntries, writeEntries } from "../../support/disk-contents";

/** JSON for what IndexedDB holds and JSON doesn't: `{ "$dump": type, value }`. */
const types: Record<string, [test: (value: any) => boolean, pack: (value: any) => any, unpack: (value: any) => any]> = {
  undefined: [(value) => value === undefined, () => null, () => undefined],
  number: [(value) => typeof value === "number" && !Number.isFinite(value), String, Number],
  bigint: [(value) => typeof value === "bigint", String, BigInt],
  Date: [(value) => value instanceof Date, Number, (time) => new Date(time)],
  Map: [(value) => value instanceof Map, Array.from, (entries) => new Map(entries)],
  Set: [(value) => value instanceof Set, Array.from, (members) => new Set(members)],
  Uint8Array: [(value) => value instanceof Uint8Array, Array.from, (bytes) => new Uint8Array(bytes)],
};

function mapParts(value: any, map: (part: unknown) => unknown) {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((part) => map(part));
  if (Object.getPrototypeOf(value) !== Object.prototype) throw new Error(`A dump can't hold ${value}.`);
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, map(part)]));
}

function pack(value: unknown): unknown {
  const type = Object.keys(types).find((name) => types[name][0](value));
  return type ? { $dump: type, value: pack(types[type][1](value)) } : mapParts(value, pack);
}

function unpack(value: any): any {
  return value?.$dump ? types[value.$dump][2](unpack(value.value)) : mapParts(value, unpack);
}

function open(disk: Disk, name: string, version?: number, upgrade?: (database: IDBDatabase) => void) {
  const request = disk.factory.open(name, version);
  request.onupgradeneeded = () => upgrade?.(request.result);
  return new Promise<IDBDatabase>((resolve) => (request.onsuccess = () => resolve(request.result)));
}

/** The disk's one database, schema and entries, as JSON data. */
export async function dumpDatabase(disk: Disk) {
  const database = await open(disk, onlyDatabase(disk));
  const stores = [...database.objectStoreNames].map((name) => {
    const { keyPath, autoIncrement, indexNames } = database.transaction(name).objectStore(name);
    if (indexNames.length > 0) throw new Error("A dump can't hold indexes.");
    return { name, keyPath, autoIncrement };
  });
  database.close();
  return { name: database.name, version: database.version, stores, entries: pack(await readEntries(disk)) };
}

export async function loadDatabase(disk: Disk, dump: Awaited<ReturnType<typeof dumpDatabase>>) {
  const database = await open(disk, dump.name, dump.version, (created) => {
    for (const { name, ...options } of dump.stores) created.createObjectStore(name, options);
  });
  database.close();
  await writeEntries(disk, unpack(dump.entries), dump.name);
}
