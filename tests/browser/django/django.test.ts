import { describe, expect, test } from "vitest";
import { eventually } from "../support/patience";
import { python, type Django } from "./server";
import { openTracker } from "./tracker";

async function withOneTask(django: Django) {
  await django.addTask("Water plants", (await django.addProject("Home")).id);
}

/** Opens the app, goes offline, and makes a project, a task in it, and a subtask of that. */
async function openWithOfflineGarden() {
  const tracker = await openTracker(withOneTask);
  const { network, tab } = tracker;
  network.outage = "api";
  await tab.enter("New project", "Garden");
  await tab.enter("New task in Garden", "Build shed");
  await tab.open("Build shed");
  await tab.enter("New subtask", "Buy wood");
  return tracker;
}

// Where it can't be had, `npm test` says so at its end, and fails under CI.
describe.runIf(python)("on Django REST Framework", () => {
  test("a day of offline work, with nested creates and actions, arrives in order with real ids", async () => {
    const { django, network, tab, reconnect } = await openWithOfflineGarden();
    await tab.reload();
    await tab.open("Water plants");
    await tab.click("Move to Garden");
    await tab.enter("New task in Home", "Mistake");
    await tab.open("Mistake");
    await tab.click("Delete");
    await tab.open("Buy wood");
    await tab.enter("Rename", "Buy oak");
    await tab.click("Complete");
    await tab.reload();

    await eventually(tab.details).toBe("Buy oak, in Garden, done");
    await eventually(tab.tasks).toEqual(["Buy oak", "Build shed", "Water plants"]);
    await eventually(tab.projects).toEqual(["Garden: 1", "Home: 0"]);
    await reconnect();
    await tab.synced();

    expect(network.answered).toEqual([
      "POST /api/projects/ 201",
      "POST /api/tasks/ 201",
      "POST /api/tasks/ 201",
      "POST /api/tasks/1/move/ 200",
      "POST /api/tasks/ 201",
      "DELETE /api/tasks/4/ 204",
      "PATCH /api/tasks/3/ 200",
      "POST /api/tasks/3/complete/ 200",
    ]);
    expect(await django.tasks()).toMatchObject([
      { id: 1, title: "Water plants", project: 2, parent: null, done: false },
      { id: 2, title: "Build shed", project: 2, parent: null, done: false },
      { id: 3, title: "Buy oak", project: 2, parent: 2, done: true },
    ]);
    await eventually(tab.projects).toEqual(["Garden: 3", "Home: 0"]);
    expect(await tab.tasks()).toEqual(["Buy oak", "Build shed", "Water plants"]);
    // The address still holds the temporary id.
    await tab.reload();
    await eventually(tab.details).toBe("Buy oak, in Garden, done");
  });

  test("a session expires under a backlog, and nothing is lost", async () => {
    const { django, network, tab, reconnect } = await openTracker(withOneTask);
    network.outage = "api";
    await tab.open("Water plants");
    await tab.enter("Rename", "Water roses");
    await tab.enter("New project", "Garden");
    await tab.enter("New task in Garden", "Build shed");
    await tab.click("Move to Garden");
    django.expireSessions();

    await reconnect();

    await eventually(tab.status).toBe("held, 4 unsent");
    await tab.reload();
    await eventually(tab.status).toBe("held, 4 unsent");
    await eventually(tab.tasks).toEqual(["Build shed", "Water roses"]);
    expect(new Set(network.answered)).toEqual(new Set(["PATCH /api/tasks/1/ 403"]));

    await tab.page.getByRole("link", { name: "Log in" }).click();
    await tab.logIn();

    await eventually(django.tasks).toMatchObject([
      { title: "Water roses", project: 2 },
      { title: "Build shed", project: 2 },
    ]);
    await tab.synced();
    expect(await tab.refusals()).toEqual([]);
  });

  test("a 403 for someone else's task is a refusal, and the rest of the backlog goes on", async () => {
    const { django, network, tab, reconnect } = await openTracker(async (django) => {
      await django.addProject("Work");
      await django.addTask("Bo's task", (await django.addProject("Home")).id, "bo");
    });
    network.outage = "api";
    await tab.open("Bo's task");
    await tab.click("Move to Work");
    await tab.enter("New task in Home", "Mine");
    await eventually(tab.projects).toEqual(["Home: 0", "Work: 1"]);
    await eventually(tab.status).toBe("waiting, 2 unsent");

    await reconnect();

    await tab.synced();
    expect(await tab.refusals()).toEqual(["You do not have permission to perform this action."]);
    expect(await tab.details()).toBe("Bo's task, in Home");
    await eventually(tab.projects).toEqual(["Home: 2", "Work: 0"]);
    expect(await django.tasks()).toMatchObject([{ project: 2 }, { title: "Mine" }]);
  });

  test("a taken name is corrected with retry({ input }), and its children follow", async () => {
    const { django, network, tab, reconnect } = await openWithOfflineGarden();
    await tab.open("Water plants");
    await tab.click("Move to Garden");
    await django.addProject("Garden", "bo");

    await reconnect();

    await eventually(tab.refusals).toEqual(["project with this name already exists."]);
    await tab.reload();
    await eventually(tab.refusals).toEqual(["project with this name already exists."]);
    expect(network.answered).toEqual(["POST /api/projects/ 400"]);

    await tab.enter("Another name", "Allotment");

    await tab.synced();
    expect(await django.tasks()).toMatchObject([
      { id: 1, title: "Water plants", project: 3 },
      { id: 2, title: "Build shed", project: 3 },
      { id: 3, title: "Buy wood", project: 3, parent: 2 },
    ]);
    await eventually(tab.projects).toEqual(["Garden: 0", "Allotment: 3", "Home: 0"]);
    expect(await tab.details()).toBe("Water plants, in Allotment");
  });

  test("lost answers double nothing, by mayHaveArrived", async () => {
    const { django, network, tab, reconnect } = await openTracker(withOneTask);
    network.outage = "api";
    await tab.enter("New project", "Garden");
    // Another task has this title already, and must not be taken for this one.
    await tab.enter("New task in Garden", "Water plants");
    await tab.enter("New task in Garden", "Build shed");
    await tab.open("Build shed");
    await tab.click("Complete");
    // The answers break off. Were none begun, Chromium might repeat a request by itself, which no script can see.
    network.cuts = ["plain", "chunked", "gzip", "plain"];

    await reconnect();

    // Each lost answer starts a wait, which this user doesn't sit through.
    await eventually(() => tab.click("Send now").then(tab.status)).toBe("idle, 0 unsent");
    expect(network.answered).toEqual([
      "POST /api/projects/ 201",
      "POST /api/tasks/ 201",
      "POST /api/tasks/ 201",
      "POST /api/tasks/3/complete/ 200",
    ]);
    expect(await django.tasks()).toMatchObject([
      { title: "Water plants", project: 1 },
      { title: "Water plants", project: 2 },
      { title: "Build shed", project: 2, done: true },
    ]);
    await eventually(tab.tasks).toEqual(["Build shed", "Water plants", "Water plants"]);
    expect(await tab.refusals()).toEqual([]);
  });

  test("a create and a delete whose pages are closed before the answer happen once", async () => {
    const { django, network, tab, newTab } = await openTracker(withOneTask);
    const create = network.holdNextAnswer();
    await tab.enter("New task in Home", "Sweep");
    await create.applied;
    await tab.page.close();

    const second = await newTab("/");
    await second.open("Water plants");
    await second.synced();
    const removal = network.holdNextAnswer();
    await second.click("Delete");
    await removal.applied;
    await second.page.close();

    const third = await newTab("/");
    await eventually(() => network.answered).toEqual([
      "POST /api/tasks/ 201",
      "DELETE /api/tasks/1/ 204",
      "DELETE /api/tasks/1/ 404",
    ]);
    await third.synced();
    await eventually(third.tasks).toEqual(["Sweep"]);
    expect(await third.refusals()).toEqual([]);
    expect(await django.tasks()).toMatchObject([{ title: "Sweep" }]);
  });

  test("search and page 2 work offline", async () => {
    const titles = ["Paint fence", "Pay rent", "Oil 100% of the locks", "Sweep", "Paint door", "Dust", "Cook"];
    const { network, tab, reconnect } = await openTracker(async (django) => {
      const home = await django.addProject("Home");
      for (const title of titles) await django.addTask(title, home.id);
    });
    network.outage = "api";
    await tab.enter("New task in Home", "Paint shed");
    await tab.reload();

    await eventually(tab.tasks).toEqual(["Paint shed", ...titles.slice(2).reverse()]);
    await tab.click("Next");
    await eventually(tab.tasks).toEqual(["Pay rent", "Paint fence"]);
    expect(await tab.pageHeading()).toBe("Page 2, 7 in all");
    await tab.open("Pay rent");
    await tab.enter("Rename", "Pay the painter");
    await eventually(tab.tasks).toEqual(["Pay the painter", "Paint fence"]);
    await tab.search("%");
    await eventually(tab.results).toEqual(["Oil 100% of the locks"]);
    await tab.search("PAINT");
    const found = ["Paint shed", "Paint door", "Pay the painter", "Paint fence"];
    await eventually(tab.results).toEqual(found);

    await reconnect();

    await tab.synced();
    await eventually(tab.pageHeading).toBe("Page 2, 8 in all");
    await eventually(tab.tasks).toEqual(["Oil 100% of the locks", "Pay the painter", "Paint fence"]);
    await tab.fetched();
    expect(await tab.results()).toEqual(found);
  });
});
