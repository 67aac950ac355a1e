import { inspect } from "node:util";
import type { Disk } from "./disk";

/** One stored key and its value. */
export interface Entry {
  store: string;
  key: any;
  value: any;
}

const done = <T>(request: IDBRequest<T>) =>
  new Promise<T>((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** Every committed entry of a database, read as another script on the origin would. */
export async function readEntries(disk: Disk, name = onlyDatabase(disk)): Promise<Entry[]> {
  const database = await done(disk.factory.open(name));
  const entries: Entry[] = [];
  for (const store of database.objectStoreNames) {
    const source = database.transaction(store).objectStore(store);
    const [keys, values] = await Promise.all([done(source.getAllKeys()), done(source.getAll())]);
    keys.forEach((key, index) => entries.push({ store, key, value: values[index] }));
  }
  database.close();
  return entries;
}

/** Puts entries behind the library's back. */
export async function writeEntries(disk: Disk, entries: Entry[], name = onlyDatabase(disk)) {
  const database = await done(disk.factory.open(name));
  for (const { store, key, value } of entries) {
    const target = database.transaction(store, "readwrite").objectStore(store);
    await done(target.keyPath === null ? target.put(value, key) : target.put(value));
  }
  database.close();
}

/** A value as text, whatever its depth and types. */
export const asText = (value: unknown) =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity });

/** Everything on the disk as text: for asking whether a value is stored, without knowing the layout. */
export async function diskText(disk: Disk) {
  return asText(await Promise.all(disk.databaseNames.map((name) => readEntries(disk, name))));
}

export function onlyDatabase(disk: Disk) {
  const [name, ...others] = disk.databaseNames;
  if (name === undefined || others.length > 0) throw new Error(`Expected one database: [${disk.databaseNames}].`);
  return name;
}
