import { expect, test } from "vitest";
import { eventually, openExample } from "./support/example";

test("the app is installable, follows the colour scheme, and asks for persistent storage at the first save", async () => {
  const { browser, network, tab } = await openExample();
  const devtools = await browser.newCDPSession(tab.page);
  const background = () => tab.page.evaluate(() => getComputedStyle(document.body).backgroundColor);

  expect(await devtools.send("Page.getInstallabilityErrors")).toEqual({ installabilityErrors: [] });

  expect(await background()).toBe("rgb(246, 245, 242)");
  await tab.page.emulateMedia({ colorScheme: "dark" });
  expect(await background()).toBe("rgb(19, 19, 22)");

  await tab.sync.getByText("while it has room").waitFor();
  await devtools.send("Browser.grantPermissions", { origin: network.url, permissions: ["durableStorage"] });
  await tab.pin("Groceries");
  await tab.sync.getByText("safe from eviction").waitFor();
});

test("a note is written, moved and opened by keyboard alone", async () => {
  const { server, tab } = await openExample();
  const { keyboard } = tab.page;
  const focused = () => tab.page.evaluate(() => document.activeElement?.querySelector(":scope > * > h3")?.textContent);

  await keyboard.press("Alt+n");
  await tab.editor.getByLabel("Title").waitFor();
  await keyboard.type("No mouse");
  await keyboard.press("Tab");
  await keyboard.type("keys\n");
  await keyboard.press("Tab");
  await keyboard.type("Typed.");
  await keyboard.press("Escape");
  await eventually(focused).toBe("No mouse");

  await keyboard.press("Alt+ArrowDown");
  await keyboard.press("Alt+ArrowDown");
  expect(await tab.titles()).toEqual([
    "Start here",
    "When the server says no",
    "Groceries",
    "No mouse",
    "Bike repairs",
  ]);
  await keyboard.press("ArrowUp");
  await keyboard.press("Enter");

  await eventually(() => tab.editor.getByLabel("Title").inputValue()).toBe("Groceries");
  await tab.synced();
  expect(await server.note("No mouse")).toMatchObject({ body: "Typed.", labels: [{ name: "keys" }] });
});

test("a phone shows one pane at a time, and the sync panel as a sheet", async () => {
  const { tab } = await openExample({ viewport: { width: 360, height: 720 }, isMobile: true, hasTouch: true });
  const width = () => tab.page.evaluate(() => document.documentElement.scrollWidth);
  expect(await width()).toBe(360);

  await tab.page.getByRole("button", { name: "All synced" }).tap();
  await tab.switch("Offline").tap();
  await tab.sync.getByRole("button", { name: "Close" }).tap();
  await tab.row("Groceries").tap();
  await tab.text.fill("From my phone");

  expect(await tab.list.isVisible()).toBe(false);
  expect(await width()).toBe(360);
  await tab.page.getByRole("button", { name: "Offline, 1 to send" }).waitFor();
  await tab.page.goBack();
  await tab.row("Groceries").getByText("From my phone").waitFor();
  expect(await tab.editor.isVisible()).toBe(false);
});
