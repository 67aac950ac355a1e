import { expect, test } from "vitest";
import { eventually, INBOX, openExample } from "./support/example";

test("typing offline piles up no writes, and the server gets the last text", async () => {
  const { server, tab } = await openExample();
  await tab.switch("Offline").check();
  await tab.write("Groceries", "");

  await tab.text.pressSequentially("Apples and pears", { delay: 20 });

  // A save takes over the one before it as it is stored. The first was being tried, and can't be taken over.
  await tab.flush();
  expect(await tab.outbox.count()).toBeLessThanOrEqual(2);
  await tab.switch("Offline").uncheck();
  await tab.synced();
  const saved = await server.note("Groceries");
  expect(saved.body).toBe("Apples and pears");
  expect((await server.applied()).length).toBeLessThanOrEqual(2);
  await tab.editor.getByText(`Synced, revision ${saved.revision.number}`).waitFor();
});

test("typing online loses no keystroke to the answers that arrive meanwhile", async () => {
  const { server, tab } = await openExample();
  const sentence = "Each of these letters is saved while the one before it is on its way.";
  await tab.write("Groceries", "");

  await tab.text.pressSequentially(sentence, { delay: 10 });

  await tab.synced();
  expect(await tab.text.inputValue()).toBe(sentence);
  expect(await server.note("Groceries")).toMatchObject({ body: sentence });
});

test("reordering sends one batch, and a refused one rolls back whole", async () => {
  const { server, tab } = await openExample();
  const reordered = ["Start here", "Groceries", "When the server says no", "Bike repairs"];
  await tab.list.getByRole("button", { name: "Reorder" }).click();

  await tab.row("Groceries").getByRole("button", { name: "Move up" }).click();

  expect(await tab.titles()).toEqual(reordered);
  await tab.synced();
  expect(await server.applied()).toMatchObject([{ path: "/api/notes/order", body: [{}, {}] }]);

  await tab.switch("Refuse the next write").check();
  await tab.row("Bike repairs").getByRole("button", { name: "Move up" }).click();

  await eventually(() => tab.marks("Bike repairs")).toEqual(["Failed"]);
  expect(await tab.titles()).toEqual(reordered);
});

test("moving a note to the top is an action: it survives a reload, and the server picks the position", async () => {
  const { server, tab } = await openExample();
  const raised = ["Start here", "Bike repairs", "When the server says no", "Groceries"];
  const moveToTop = (title: string) => tab.row(title).getByRole("button", { name: "Move to top" }).click();
  await tab.switch("Offline").check();
  await tab.list.getByRole("button", { name: "Reorder" }).click();
  await moveToTop("Bike repairs");
  await tab.reload();
  await eventually(tab.titles).toEqual(raised);
  expect(await tab.writes()).toEqual(["Move to top Bike repairs"]);
  const fromElsewhere = { id: crypto.randomUUID(), title: "From my phone", position: 500 };
  await server.send("POST", "/notes", { ...(await server.note("Groceries")), ...fromElsewhere });

  await tab.switch("Offline").uncheck();

  const merged = raised.toSpliced(2, 0, "From my phone");
  await eventually(tab.titles).toEqual(merged);
  expect(await server.note("Bike repairs")).toMatchObject({ position: 501 });

  await tab.switch("Refuse the next write").check();
  await tab.list.getByRole("button", { name: "Reorder" }).click();
  await moveToTop("Groceries");

  await eventually(() => tab.marks("Groceries")).toEqual(["Failed"]);
  expect(await tab.titles()).toEqual(merged);
});

test("offline, a note moves into a folder that was itself made offline", async () => {
  const { server, tab } = await openExample();
  await tab.switch("Offline").check();
  await tab.submit("New folder", "Errands");
  await tab.openFolder("Inbox");
  await tab.open("Groceries");

  await tab.editor.getByLabel("Folder").selectOption("Errands");

  expect(await tab.titles()).toEqual(INBOX.filter((title) => title !== "Groceries"));
  await tab.openFolder("Errands");
  expect(await tab.titles()).toEqual(["Groceries"]);
  await tab.reload();
  await eventually(tab.titles).toEqual(["Groceries"]);

  await tab.switch("Offline").uncheck();
  await tab.synced();
  await tab.fetched();
  expect(await server.notesIn("Errands")).toMatchObject([{ title: "Groceries" }]);
  expect(await tab.titles()).toEqual(["Groceries"]);
});

test("a folder is renamed, and deleted once it is empty", async () => {
  const { server, tab } = await openExample();
  await tab.openFolder("Recipes");

  await tab.submit("Folder name", "Kitchen");
  await tab.synced();
  expect(await server.notesIn("Kitchen")).toHaveLength(1);

  await tab.remove("Lemon pasta");
  await tab.list.getByRole("button", { name: "Delete folder" }).click();
  await tab.synced();
  expect(await tab.folders.getByRole("link").allTextContents()).toEqual(["All notes", "Inbox", "Travel", "Archive"]);
  expect(await server.folder("Kitchen")).toBeUndefined();
});

test("a label added and removed offline is deleted under the id that the server gave it", async () => {
  const { server, tab } = await openExample();
  const labels = () => tab.editor.getByRole("group", { name: "Labels" }).locator(".chip").allTextContents();
  await tab.switch("Offline").check();
  await tab.open("Groceries");
  await tab.submit("Add label", "mistake");
  await tab.submit("Add label", "urgent");
  await tab.editor.getByRole("button", { name: "Remove label mistake" }).click();
  await tab.reload();
  await eventually(labels).toEqual(["home", "urgent"]);

  await tab.switch("Offline").uncheck();

  await tab.synced();
  await tab.fetched();
  expect((await server.applied()).at(-1).path).toMatch(/^\/api\/labels\/\d+$/);
  expect((await server.note("Groceries")).labels).toMatchObject([{ name: "home" }, { name: "urgent" }]);
  expect(await labels()).toEqual(["home", "urgent"]);
});

test("the paged list keeps its pages offline, with creates and deletes on top", async () => {
  const { tab } = await openExample();
  const older = tab.list.getByRole("button", { name: "Show older notes" });
  await tab.openFolder("All notes");
  await eventually(tab.titles).toHaveLength(20);
  await older.click();
  await eventually(tab.titles).toHaveLength(40);
  const twoPages = await tab.titles();

  await tab.switch("Offline").check();
  await tab.create("Newest");
  await tab.remove("Journal, day 10");
  await tab.reload();

  await eventually(tab.titles).toEqual(["Newest", ...twoPages.filter((title) => title !== "Journal, day 10")]);
  await tab.switch("Offline").uncheck();
  await tab.synced();
  await tab.fetched();
  await older.click();
  await eventually(tab.titles).toHaveLength(47);
  expect(await older.count()).toBe(0);
});
