import type { Locator } from "playwright-core";
import { expect, test } from "vitest";
import { eventually, INBOX, openDevice, openExample, openTab, type Example } from "./support/example";
import { prepareKill } from "./support/profile";
import { startServer } from "./support/server";

type Tab = Example["tab"];

const GROCERIES = "Lemons, olive oil, rye flour, tomatoes, coffee";

/** Two browser profiles, each with Groceries open. */
async function openTwoDevices() {
  const starting = startServer();
  const [laptop, phone] = await Promise.all([openDevice(starting), openDevice(starting)]);
  await Promise.all([laptop.tab.open("Groceries"), phone.tab.open("Groceries")]);
  return { server: laptop.server, laptop, phone };
}

/** One device edits offline, while the other's edit reaches the server. */
async function editApart(offline: Tab, mine: string, online: Tab, theirs: string) {
  await offline.switch("Offline").check();
  await offline.text.fill(mine);
  await online.text.fill(theirs);
  await online.synced();
  await offline.switch("Offline").uncheck();
}

const textOf = (tab: Tab) => () => tab.text.inputValue();
const sidesOf = (tab: Tab) => () => tab.conflict.locator(".side").allTextContents();
const hasFocus = (element: Locator) => element.evaluate((each) => each === document.activeElement);

async function pressByKeyboard(tab: Tab, name: string, key: "Tab" | "Shift+Tab") {
  const button = tab.conflict.getByRole("button", { name });
  for (let presses = 0; presses < 12 && !(await hasFocus(button)); presses++) await tab.page.keyboard.press(key);
  expect(await hasFocus(button), `${key} reaches ${name}`).toBe(true);
  await tab.page.keyboard.press("Enter");
}

test("edits, new notes, deletes and folders appear on the other device at once", async () => {
  const { laptop, phone } = await openTwoDevices();
  await laptop.tab.text.press("Control+Home");
  for (let moves = 0; moves < "Lemons".length; moves++) await laptop.tab.text.press("ArrowRight");

  await phone.tab.text.fill(`Buy: ${GROCERIES}`);

  await eventually(textOf(laptop.tab)).toBe(`Buy: ${GROCERIES}`);
  // The caret is still after the same word.
  await laptop.tab.page.keyboard.type(" and limes");
  await eventually(textOf(phone.tab)).toBe("Buy: Lemons and limes, olive oil, rye flour, tomatoes, coffee");

  await phone.tab.create("From my phone");
  await phone.tab.submit("Add label", "idea");
  await phone.tab.remove("Bike repairs");
  await eventually(laptop.tab.titles).toEqual(["Start here", "From my phone", "When the server says no", "Groceries"]);
  await laptop.tab.row("From my phone").getByText("idea").waitFor();
  await laptop.tab.openFolder("All notes");
  await eventually(laptop.tab.titles).toContain("From my phone");

  await phone.tab.submit("New folder", "Errands");
  await phone.tab.create("Post office");
  await eventually(laptop.tab.titles).toContain("Post office");
  await laptop.tab.openFolder("Errands");
  expect(await laptop.tab.titles()).toEqual(["Post office"]);
});

test("offline edits to different words merge, and a device catches up on only what it missed", async () => {
  const { server, laptop, phone } = await openTwoDevices();
  const merged = "Limes, olive oil, rye flour, tomatoes, tea";

  await editApart(laptop.tab, GROCERIES.replace("Lemons", "Limes"), phone.tab, GROCERIES.replace("coffee", "tea"));

  for (const { tab } of [laptop, phone]) await eventually(textOf(tab)).toBe(merged);
  await laptop.tab.synced();
  expect(await server.note("Groceries")).toMatchObject({ body: merged });

  // This time the browser doesn't know that it is cut off.
  await laptop.tab.fetched();
  Object.assign(laptop.network, { outage: "api", reads: [] });
  await phone.tab.create("While you were away");
  await phone.tab.remove("Bike repairs");
  await phone.tab.write("Start here", "Rewritten");
  await phone.tab.synced();
  expect(await laptop.tab.titles()).toEqual(INBOX);

  laptop.network.outage = "none";

  await eventually(laptop.tab.titles).toEqual([INBOX[0], "While you were away", INBOX[1], INBOX[2]]);
  expect(await laptop.tab.row("Start here").textContent()).toContain("Rewritten");
  const catchUps = laptop.network.reads.filter((url) => url.startsWith("/api/changes"));
  expect(catchUps).toEqual([expect.stringContaining("?cursor=")]);
});

test("a conflict shows both texts, and takes each of its three answers by keyboard", async () => {
  const { server, laptop, phone } = await openTwoDevices();
  const { tab } = laptop;
  async function disagree(mine: string, theirs: string) {
    await editApart(tab, mine, phone.tab, theirs);
    await eventually(sidesOf(tab)).toEqual([mine, theirs]);
    expect(await tab.status()).toBe("1 in conflict");
    expect(await server.note("Groceries")).toMatchObject({ body: theirs });
    await tab.text.focus();
  }
  async function expectAgreement(body: string) {
    await tab.synced();
    await eventually(() => server.note("Groceries")).toMatchObject({ body });
    for (const each of [tab, phone.tab]) await eventually(textOf(each)).toBe(body);
    expect(await tab.conflict.count()).toBe(0);
    expect(await hasFocus(tab.text)).toBe(true);
  }

  await disagree("Apples", "Pears");
  await tab.text.press("End");
  await tab.page.keyboard.type(", red");
  await eventually(sidesOf(tab)).toEqual(["Apples, red", "Pears"]);
  await pressByKeyboard(tab, "Keep mine", "Shift+Tab");
  await expectAgreement("Apples, red");

  await disagree("Plums, red", "Cherries, red");
  expect(await tab.conflict.locator("mark").allTextContents()).toEqual(["Plums,", "Cherries,"]);
  await pressByKeyboard(tab, "Take theirs", "Shift+Tab");
  await expectAgreement("Cherries, red");

  await disagree("Figs", "Dates");
  await pressByKeyboard(tab, "Combine them", "Shift+Tab");
  await tab.page.keyboard.press("End");
  await tab.page.keyboard.type(" and dates");
  await pressByKeyboard(tab, "Save combined", "Tab");
  await expectAgreement("Figs and dates");
});

test("a conflict that is met in one tab survives a kill, and is answered in another", async () => {
  const { server, laptop, phone } = await openTwoDevices();
  await editApart(laptop.tab, "Apples", phone.tab, "Pears");
  await laptop.tab.conflict.waitFor();
  await laptop.tab.flush();
  const address = laptop.tab.page.url();
  const kill = await prepareKill(laptop.browser);

  await kill();

  const restarted = await laptop.profile.launch();
  const [first, second] = [await openTab(restarted, address), await openTab(restarted, laptop.network.url)];
  await second.outbox.getByRole("link", { name: "Review" }).click();
  for (const tab of [first, second]) await eventually(sidesOf(tab)).toEqual(["Apples", "Pears"]);
  expect(await server.note("Groceries")).toMatchObject({ body: "Pears" });

  await second.conflict.getByRole("button", { name: "Keep mine" }).click();

  for (const tab of [first, second]) await tab.synced();
  for (const tab of [first, second, phone.tab]) await eventually(textOf(tab)).toBe("Apples");
  expect(await first.conflict.count()).toBe(0);
  expect(await server.applied()).toMatchObject([{ body: { body: "Pears" } }, { body: { body: "Apples" } }]);
});

test("text for a note that was deleted elsewhere stays, until it is copied to a new note or discarded", async () => {
  const { server, tab } = await openExample();
  await tab.switch("Offline").check();
  for (const title of ["Groceries", "Bike repairs"]) {
    await tab.write(title, `New words on ${title}`);
    await server.send("DELETE", `/notes/${(await server.note(title)).id}`);
  }
  await tab.switch("Offline").uncheck();
  await eventually(tab.status).toBe("2 in conflict");
  await tab.reload();
  await eventually(textOf(tab)).toBe("New words on Bike repairs");

  await tab.editor.getByRole("button", { name: "Discard" }).click();
  await tab.open("Groceries");
  await tab.editor.getByRole("button", { name: "Copy to a new note" }).click();

  await tab.synced();
  await eventually(tab.titles).toEqual(["Start here", "Groceries", "When the server says no"]);
  expect(await tab.text.inputValue()).toBe("New words on Groceries");
  expect(await server.note("Groceries")).toMatchObject({ body: "New words on Groceries" });
  expect(await server.note("Bike repairs")).toBeUndefined();
});

test("with the switch, one visitor on a phone sees a merge after a 412, and then a conflict", async () => {
  const { network, tab } = await openExample({ viewport: { width: 360, height: 720 }, isMobile: true, hasTouch: true });
  const added = "\n\nThis line was written on another device.";
  async function editElsewhere() {
    await tab.page.getByRole("button", { name: "All synced" }).tap();
    await tab.switch("Edit this note elsewhere").check();
    await tab.sync.getByRole("button", { name: "Close" }).tap();
  }
  await tab.row("Groceries").tap();

  await editElsewhere();
  await tab.text.fill(`Buy: ${GROCERIES}`);

  const merged = `Buy: ${GROCERIES}${added}`;
  await eventually(textOf(tab)).toBe(merged);
  await eventually(() => network.answered.map((answer) => answer.slice(-3))).toEqual(["412", "200"]);

  await editElsewhere();
  await tab.text.fill(`${merged} Or not.`);

  await eventually(sidesOf(tab)).toEqual([`${merged} Or not.`, merged + added]);
  const [mine, theirs] = await Promise.all(
    (await tab.conflict.locator(".side").all()).map((side) => side.boundingBox()),
  );
  expect(theirs!.y).toBe(mine!.y);
  expect(theirs!.x + theirs!.width).toBeLessThanOrEqual(360);
  await tab.conflict.getByRole("button", { name: "Take theirs" }).tap();
  await eventually(textOf(tab)).toBe(merged + added);
});

test("a hidden tab gives up its connection for events, and catches up when it is shown", async () => {
  const { server, network, tab } = await openExample();
  // Under Playwright every page counts as visible.
  const setVisibility = (value: string) =>
    tab.page.evaluate((value) => {
      Object.defineProperty(document, "visibilityState", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
    }, value);

  await setVisibility("hidden");
  await eventually(() => network.streams).toBe(0);
  await server.send("PATCH", `/notes/${(await server.note("Groceries")).id}`, { title: "Shopping" });
  await setVisibility("visible");

  await eventually(tab.titles).toContain("Shopping");
  expect(network.streams).toBe(1);
});

test("a new label shows once when its push comes before its answer", async () => {
  const { server, network, tab } = await openExample();
  const answer = network.holdNextAnswer();
  await tab.open("Groceries");
  await tab.submit("Add label", "urgent");
  await answer.applied;

  // Events come in order, so the label's has come when this one has.
  await server.send("PATCH", `/notes/${(await server.note("Groceries")).id}`, { title: "Shopping" });
  await tab.row("Shopping").waitFor();

  for (const place of [tab.editor, tab.row("Shopping")]) {
    expect(await place.locator(".chip").allTextContents()).toEqual(["home", "urgent"]);
  }
});
