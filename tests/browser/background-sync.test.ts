import { expect, test } from "vitest";
import { eventually, openExample, openTab } from "./support/example";

declare const SyncManager: any;
declare function reportTag(tag: string): void;

const TAG = "mobx-query:notes";

test("with every page closed, the service worker drains the outbox on a sync event", async () => {
  const { server, network, browser, tab } = await openExample();
  const blank = await browser.newPage();
  const devtools = await browser.newCDPSession(blank);
  const log: string[] = [];
  devtools.on("BackgroundService.backgroundServiceEventReceived", ({ backgroundServiceEvent: event }) => {
    if (event.instanceId === TAG) log.push(event.eventName);
  });
  await devtools.send("BackgroundService.setRecording", { service: "backgroundSync", shouldRecord: true });
  await devtools.send("BackgroundService.startObserving", { service: "backgroundSync" });
  const registered = new Promise<string>((resolve) =>
    devtools.on("ServiceWorker.workerRegistrationUpdated", ({ registrations }) => {
      const registration = registrations.find(({ scopeURL }) => scopeURL.startsWith(network.url));
      if (registration) resolve(registration.registrationId);
    }),
  );
  await devtools.send("ServiceWorker.enable");

  network.outage = "everything";
  await tab.create("Sent by the worker");
  await tab.write("Groceries", "Only lemons");
  await tab.remove("Bike repairs");
  await tab.flush();
  await tab.page.close();

  // The page asked for a sync. The worker could send nothing, so it told the browser to come back.
  await eventually(() => log).toContain("Registered sync");
  await eventually(() => log).toContain("sync event failed");
  await devtools.send("ServiceWorker.stopAllWorkers");
  expect(await server.applied()).toEqual([]);

  network.outage = "none";
  const event = { origin: network.url, registrationId: await registered, tag: TAG, lastChance: false };
  await devtools.send("ServiceWorker.dispatchSyncEvent", event);

  await eventually(server.applied).toMatchObject([
    { method: "POST" },
    { method: "PATCH", body: { title: "Sent by the worker" } },
    { method: "PATCH", body: { body: "Only lemons" } },
    { method: "DELETE" },
  ]);
  expect(browser.pages().map((page) => page.url())).toEqual(["about:blank", "about:blank"]);

  const later = await openTab(browser, network.url);
  await later.synced();
  await eventually(later.titles).toEqual(["Start here", "Sent by the worker", "When the server says no", "Groceries"]);
  expect(network.keys).toHaveLength(4);
});

test("only a write that has to wait asks for the service worker", async () => {
  const { network, tab } = await openExample();
  const tags: string[] = [];
  await tab.page.exposeFunction("reportTag", (tag: string) => tags.push(tag));
  await tab.page.evaluate(() => void (SyncManager.prototype.register = async (tag: string) => reportTag(tag)));

  await tab.pin("Groceries");
  await tab.flush();
  await tab.synced();
  expect(tags).toEqual([]);

  network.outage = "api";
  await tab.pin("Bike repairs");
  await eventually(() => tags).toContain(TAG);
});

test("a browser without Background Sync sends the outbox at the next visit", async () => {
  const { server, network, browser, tab } = await openExample();
  await browser.addInitScript(() => {
    // This also runs in each new tab's about:blank, which has no service workers.
    if (!isSecureContext) return;
    Reflect.deleteProperty(ServiceWorkerRegistration.prototype, "sync");
    Reflect.deleteProperty(window, "SyncManager");
  });
  await tab.reload();
  network.outage = "api";
  await tab.pin("Groceries");
  await tab.flush();
  await tab.page.close();
  network.outage = "none";

  await openTab(browser, network.url);

  await eventually(server.applied).toMatchObject([{ body: { pinned: true } }]);
});
