import type { Page } from "playwright-core";

declare function reportStorageCall(): void;

export interface StorageCall {
  store: string;
  method: "get" | "put" | "delete";
  nth: number;
}

/** Has the page's next load call `onCall` as it makes that request of IndexedDB. The request goes ahead. */
export async function watchStorage(page: Page, call: StorageCall, onCall: () => void) {
  await page.exposeFunction("reportStorageCall", onCall);
  await page.addInitScript(({ store, method, nth }) => {
    const original = IDBObjectStore.prototype[method];
    IDBObjectStore.prototype[method] = function (this: IDBObjectStore, ...args: unknown[]) {
      if (this.name === store && --nth === 0) reportStorageCall();
      return Reflect.apply(original, this, args);
    };
  }, call);
}

/** Runs in the page. */
export function countStored(store: string) {
  return new Promise<number>((resolve) => {
    const opening = indexedDB.open("notes");
    opening.onsuccess = () => {
      const counting = opening.result.transaction(store).objectStore(store).count();
      counting.onsuccess = () => resolve(counting.result);
      opening.result.close();
    };
  });
}
