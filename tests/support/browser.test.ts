import { expect, test, vi } from "vitest";
import { openBrowser, type Browser } from "./browser";
import { track } from "./clock";
import { diskText } from "./disk-contents";

async function connect(browser: Browser) {
  const page = browser.newPage();
  const request = browser.disk.viewFor(page).open("test", 1);
  request.onupgradeneeded = () => request.result.createObjectStore("values");
  await browser.clock.settle();
  const database: IDBDatabase = request.result;
  const change = async (act: (store: IDBObjectStore) => void) => {
    const transaction = database.transaction("values", "readwrite");
    let outcome = "unheard";
    transaction.oncomplete = () => (outcome = "complete");
    transaction.onabort = () => (outcome = transaction.error!.name);
    act(transaction.objectStore("values"));
    await browser.clock.settle();
    return outcome;
  };
  return { page, database, change };
}

test.each([
  ["begin", false],
  ["commit", false],
  ["committed", true],
] as const)("a page that dies at %s hears nothing, and others carry on (stored: %s)", async (boundary, stored) => {
  const browser = openBrowser();
  const [dying, other] = [await connect(browser), await connect(browser)];
  dying.page.crashAt(1, boundary);

  expect(await dying.change((store) => store.put("last words", 1))).toBe("unheard");

  expect(await other.change((store) => store.put("more", 2))).toBe("complete");
  expect((await diskText(browser.disk)).includes("last words")).toBe(stored);
  expect(browser.disk.connections).toBe(1);
});

test("a full disk aborts puts until a delete has made room", async () => {
  const browser = openBrowser();
  const { change } = await connect(browser);
  await change((store) => store.put("x".repeat(100), 1));
  browser.disk.fill();
  const meter = browser.disk.measure();

  expect(await change((store) => store.put("small", 2))).toBe("QuotaExceededError");
  expect(await change((store) => store.delete(1))).toBe("complete");
  expect(await change((store) => store.put("small", 2))).toBe("complete");
  expect(meter.puts).toMatchObject([{ key: 2, value: "small" }]);
});

test("a wipe closes connections and empties the disk", async () => {
  const browser = openBrowser();
  const { database, change } = await connect(browser);
  await change((store) => store.put("value", 1));
  database.onclose = vi.fn();

  browser.disk.wipe();
  await browser.clock.settle();

  expect(database.onclose).toHaveBeenCalledOnce();
  expect(browser.disk.usage).toBe(0);
  expect(await (await connect(browser)).change((store) => store.put("value", 1))).toBe("complete");
});

test("a lock passes on when its holder dies or is robbed", async () => {
  const browser = openBrowser();
  const pages = [browser.newPage(), browser.newPage(), browser.newPage()];
  const [first, second, third] = pages.map((page) => browser.locks.viewFor(page));
  const forever = () => new Promise(() => {});
  const holders = () => browser.locks.snapshot().held.map(({ clientId }) => clientId);
  void first.request("lock", forever);
  const waiting = track(second.request("lock", forever));
  expect(await browser.clock.until(third.request("lock", { ifAvailable: true }, (lock: unknown) => lock))).toBeNull();

  pages[0].crash();
  await browser.clock.settle();
  expect(holders()).toEqual(["tab-2"]);

  void third.request("lock", { steal: true }, forever);
  await browser.clock.settle();
  expect(holders()).toEqual(["tab-3"]);
  expect(waiting.error.name).toBe("AbortError");
});

test("a message reaches the other pages later, as a clone, and a frozen one after its thaw", async () => {
  const browser = openBrowser();
  const pages = [browser.newPage(), browser.newPage()];
  const [sender, receiver] = pages.map((page) => new (browser.channels.viewFor(page))("news"));
  const heard: unknown[] = [];
  sender.onmessage = receiver.onmessage = (event: any) => heard.push(event.data);
  pages[1].freeze();
  const message = { count: 1 };

  sender.postMessage(message);
  message.count++;
  await browser.clock.settle();
  expect(heard).toEqual([]);

  pages[1].thaw();
  await browser.clock.settle();
  expect(heard).toEqual([{ count: 1 }]);
});

test("the server applies a key once, though its first answer was lost", async () => {
  const browser = openBrowser({ ids: "server" });
  const api = browser.network.viewFor(browser.newPage());
  const create = () => browser.clock.until(api.post("/notes", { title: "New" }, { id: "key" }));
  browser.server.loseNextAnswer();

  await expect(create()).rejects.toThrow("Failed to fetch");

  expect(await create()).toMatchObject({ id: 101, title: "New" });
  expect(browser.server.rows("notes")).toHaveLength(1);
});
