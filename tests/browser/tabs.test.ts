import { expect, test } from "vitest";
import { eventually, openExample, openTab } from "./support/example";
import { openHiddenTab } from "./support/hidden-tab";

// With no service worker, only a tab can be the sender.
const TABS_ONLY = { serviceWorkers: "block" } as const;

test("three tabs share one outbox, and another takes over when the sender closes mid-request", async () => {
  const { server, network, browser, tab: sender } = await openExample(TABS_ONLY);
  const answer = network.holdNextAnswer();
  await sender.open("Groceries");
  await sender.submit("Add label", "first");
  await answer.applied;

  const [second, third] = [await openTab(browser, network.url), await openTab(browser, network.url)];
  await second.write("Bike repairs", "From the second tab");
  await second.flush();
  await third.pin("Groceries");
  for (const tab of [sender, second, third]) {
    await eventually(tab.writes).toEqual(["Create label first", "Edit Bike repairs", "Pin Groceries"]);
    expect(await tab.row("Bike repairs").textContent()).toContain("From the second tab");
  }
  expect(network.keys).toHaveLength(1);

  await sender.page.close();

  for (const tab of [second, third]) await tab.synced();
  const applied = await server.applied();
  expect(applied).toMatchObject([
    { body: { name: "first" } },
    { body: { body: "From the second tab" } },
    { body: { pinned: true } },
  ]);
  expect(network.keys).toEqual([applied[0].key, ...applied.map(({ key }) => key)]);
  for (const tab of [second, third]) {
    await eventually(() => tab.row("Groceries").locator(".chip").allTextContents()).toEqual(["home", "first"]);
  }
});

test("another tab takes over from a frozen sender, which catches up when it thaws", async () => {
  const { server, network, browser, tab: first } = await openExample(TABS_ONLY);
  await first.page.close();
  const sender = await openHiddenTab(browser, network.url);
  const groceries = `notes.client.getEntityCollection(notes.entities.Note).find((note) => note.title === "Groceries")`;
  await eventually(() => sender.run(`${groceries}.body`)).toContain("Lemons");
  await sender.run(`document.addEventListener("freeze", () => (document.title = "Was frozen"))`);
  const answer = network.holdNextAnswer();
  await sender.run(`${groceries}.edit({ body: "Before the freeze" })`);
  await answer.applied;
  const other = await openTab(browser, network.url);

  await sender.freeze();
  await other.write("Groceries", "During the freeze");

  await other.synced();
  answer.release();
  await sender.thaw();
  await eventually(() => sender.run(`${groceries}.body + ": " + ${groceries}.state`)).toBe(
    "During the freeze: confirmed",
  );
  expect(await sender.run("document.title")).toBe("Was frozen");
  expect(await server.applied()).toMatchObject([
    { body: { body: "Before the freeze" } },
    { body: { body: "During the freeze" } },
  ]);
});

test("another tab takes over from a sender that stops without notice", async () => {
  const { server, network, browser, tab: sender } = await openExample(TABS_ONLY);
  // Pushes start transactions, and a tab that is paused in the middle of one keeps the database from all the others.
  network.allowsEvents = false;
  const answer = network.holdNextAnswer();
  await sender.write("Groceries", "Before the pause");
  await answer.applied;
  const other = await openTab(browser, network.url);
  const devtools = await browser.newCDPSession(sender.page);
  await devtools.send("Debugger.enable");
  const paused = new Promise((resolve) => devtools.once("Debugger.paused", resolve));

  await devtools.send("Runtime.evaluate", { expression: "setTimeout(() => { debugger; })" });
  await paused;
  await other.write("Groceries", "During the pause");

  await other.synced();
  answer.release();
  await devtools.send("Debugger.resume");
  await sender.synced();
  expect(await sender.text.inputValue()).toBe("During the pause");
  expect(await server.applied()).toHaveLength(2);
  expect(await server.note("Groceries")).toMatchObject({ body: "During the pause" });
});
