import type { BrowserContext, Page } from "playwright-core";
import { startNetwork } from "./network";
import { eventually } from "./patience";
import { createProfile, type LaunchOptions } from "./profile";
import { startServer } from "./server";

declare const notes: any;

export const INBOX = ["Start here", "When the server says no", "Groceries", "Bike repairs"];

export { eventually };

/** A first visit to the production build, with a server, a network and a profile that no other test shares. */
export async function openExample({ archivedNotes, ...options }: LaunchOptions & { archivedNotes?: number } = {}) {
  return openDevice(startServer({ archivedNotes }), options);
}

/** A first visit from one more device, which has a profile and a network of its own. */
export async function openDevice(starting: ReturnType<typeof startServer>, options: LaunchOptions = {}) {
  const profile = createProfile();
  const [server, browser] = await Promise.all([starting, profile.launch(options)]);
  const network = await startNetwork(server);
  const tab = await openTab(browser, network.url);
  if (options.serviceWorkers !== "block") await tab.page.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
  await eventually(() => network.streams).toBe(1);
  await tab.fetched();
  await tab.flush();
  return { server, network, profile, browser, tab };
}

export type Example = Awaited<ReturnType<typeof openExample>>;

export async function openTab(browser: BrowserContext, url: string) {
  const page = await browser.newPage();
  await page.goto(url);
  await restored(page);
  return drive(page);
}

async function restored(page: Page) {
  await page.getByRole("heading", { name: "Notes", exact: true }).waitFor();
  await page.evaluate(() => notes.client.ready);
}

/** What a user sees and does in one tab. */
function drive(page: Page) {
  const list = page.getByRole("region", { name: "Notes", exact: true });
  const editor = page.getByRole("main");
  const sync = page.getByRole("complementary", { name: "Sync" });
  const outbox = sync.getByRole("region", { name: "Outbox" }).getByRole("listitem");
  const folders = page.getByRole("navigation", { name: "Folders" });
  const row = (title: string) =>
    list.getByRole("listitem").filter({ has: page.getByRole("heading", { name: title, exact: true }) });

  const tab = {
    page,
    list,
    editor,
    sync,
    outbox,
    folders,
    row,
    text: editor.getByLabel("Text", { exact: true }),
    conflict: editor.getByRole("region", { name: "Conflict" }),
    titles: () => list.getByRole("heading", { level: 3 }).allTextContents(),
    /** The marks on a note's row: "Pending", "Failed" and "Pinned". */
    marks: (title: string) =>
      row(title)
        .getByRole("img")
        .evaluateAll((marks) => marks.map((mark) => mark.ariaLabel)),
    status: () => sync.getByRole("status").textContent(),
    writes: () => outbox.locator(".write-summary").allTextContents(),
    switch: (name: string) => sync.getByRole("switch", { name }),
    synced: () => eventually(tab.status).toBe("All synced"),
    flush: () => page.evaluate(() => notes.persister.flush()),
    /** Waits for the lists that the app fetches in the background. */
    fetched: () =>
      page.waitForFunction(() => {
        const store = notes.client.rootStore;
        const lists = [store.folders, store.notes, store.allNotes];
        return lists.every((list) => list.getQueryIds()) && !notes.queryClient.isFetching();
      }),
    async reload() {
      await tab.flush();
      await page.reload();
      await restored(page);
    },
    async openFolder(name: string) {
      await folders.getByRole("link", { name }).click();
      await folders.locator("[aria-current=true]", { hasText: name }).waitFor();
    },
    async open(title: string) {
      await row(title).getByRole("link").click();
      await row(title).locator("[aria-current=true]").waitFor({ state: "attached" });
    },
    async create(title: string) {
      await list.getByRole("button", { name: "New note" }).click();
      await editor.getByLabel("Title", { exact: true }).fill(title);
    },
    async write(title: string, text: string) {
      await tab.open(title);
      await tab.text.fill(text);
    },
    search: (text: string) => page.getByRole("searchbox").fill(text),
    async pin(title: string) {
      await tab.open(title);
      await editor.getByRole("button", { name: "Pin", exact: true }).click();
    },
    async remove(title: string) {
      await tab.open(title);
      await editor.getByRole("button", { name: "Delete note" }).click();
    },
    async submit(field: string, text: string) {
      await page.getByLabel(field, { exact: true }).fill(text);
      await page.keyboard.press("Enter");
    },
  };
  return tab;
}
