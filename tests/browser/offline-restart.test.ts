import { expect, test } from "vitest";
import { eventually, INBOX, openExample, openTab } from "./support/example";

declare const notes: any;

test("work done offline survives a browser restart, and reaches Postgres in order on reconnect", async () => {
  const { server, network, profile, browser, tab } = await openExample();
  const [groceries, repairs] = [await server.note("Groceries"), await server.note("Bike repairs")];
  network.outage = "everything";
  await browser.setOffline(true);

  await tab.create("From the train");
  await tab.submit("Add label", "idea");
  await tab.write("Groceries", "Only lemons");
  await tab.remove("Bike repairs");
  await tab.pin("From the train");
  await tab.flush();
  await browser.close();

  const restarted = await profile.launch({ offline: true });
  const later = await openTab(restarted, network.url);
  await eventually(later.titles).toEqual(["From the train", "Start here", "When the server says no", "Groceries"]);
  expect(await later.marks("From the train")).toEqual(["Pending", "Pinned"]);
  expect(await later.row("From the train").textContent()).toContain("idea");
  expect(await later.row("Groceries").textContent()).toContain("Only lemons");
  expect(await later.marks("Groceries")).toEqual(["Pending"]);
  expect(await later.marks("When the server says no")).toEqual([]);
  expect(await later.outbox.count()).toBe(6);
  expect(await server.applied()).toEqual([]);

  network.outage = "none";
  await restarted.setOffline(false);
  await later.synced();

  const created = await server.note("From the train");
  expect(await server.applied()).toMatchObject([
    { method: "POST", path: "/api/notes", body: { id: created.id } },
    { method: "PATCH", path: `/api/notes/${created.id}`, body: { title: "From the train" } },
    { method: "POST", path: "/api/labels", body: { noteId: created.id, name: "idea" } },
    { method: "PATCH", path: `/api/notes/${groceries.id}`, body: { body: "Only lemons" } },
    { method: "DELETE", path: `/api/notes/${repairs.id}` },
    { method: "PATCH", path: `/api/notes/${created.id}`, body: { pinned: true } },
  ]);
  expect(created).toMatchObject({ pinned: true, labels: [{ name: "idea" }] });
  expect(await later.titles()).toEqual(["From the train", "Start here", "When the server says no", "Groceries"]);
  expect(await later.marks("From the train")).toEqual(["Pinned"]);
});

test("writes resumed after a restart follow their error and invalidation strategies", async () => {
  const { server, network, profile, browser, tab } = await openExample();
  network.outage = "everything";
  await tab.pin("Bike repairs");
  await tab.write("Bike repairs", "Words worth keeping");
  await tab.pin("Groceries");
  await tab.flush();
  await browser.close();

  const restarted = await profile.launch({ offline: true });
  const later = await openTab(restarted, network.url);
  await eventually(later.writes).toEqual(["Pin Bike repairs", "Edit Bike repairs", "Pin Groceries"]);

  await server.send("DELETE", `/notes/${(await server.note("Bike repairs")).id}`);
  await server.send("PATCH", `/notes/${(await server.note("Start here")).id}`, { title: "Renamed elsewhere" });
  // So that only an invalidation can bring the new title.
  network.allowsEvents = false;
  network.outage = "none";
  await restarted.setOffline(false);

  await eventually(later.writes).toEqual(["Edit Bike repairs"]);
  expect(await later.status()).toBe("1 in conflict");
  expect(await later.sync.getByRole("region", { name: "Refused and undone" }).textContent()).toContain("Pin Bike");
  expect(await later.outbox.textContent()).toContain("That note no longer exists.");
  expect(await server.note("Groceries")).toMatchObject({ pinned: true });
  await eventually(later.titles).toContain("Renamed elsewhere");
});

test("a save made as the page unloads is there after the reload", async () => {
  const { server, network, tab } = await openExample();
  network.outage = "everything";
  await tab.page.evaluate(() => {
    const note = notes.client.getEntityCollection(notes.entities.Note).find(({ title }) => title === "Groceries");
    addEventListener("pagehide", () => note.edit({ body: "Last words" }));
  });

  await tab.reload();

  await eventually(tab.writes).toEqual(["Edit Groceries"]);
  network.outage = "none";
  await eventually(server.applied).toMatchObject([{ body: { body: "Last words" } }]);
});

test("a folder that was never opened is there offline", async () => {
  const { network, tab } = await openExample();
  network.outage = "everything";
  await tab.reload();
  await eventually(tab.titles).toEqual(INBOX);

  await tab.openFolder("Travel");
  await tab.open("Packing list");

  expect(await tab.text.inputValue()).toContain("Passport");
});
