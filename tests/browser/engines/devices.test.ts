import { expect, onTestFinished, test } from "vitest";
import { EngineBrowser, inEachEngine } from "../support/each-engine";
import { startNetwork } from "../support/network";
import { eventually } from "../support/patience";
import { startServer } from "../support/server";

declare const notes: any;

/** Opens a note on a device that has a network of its own. */
async function openNote(browser: EngineBrowser, server: { url: string }, note: { id: string; folderId: string }) {
  const network = await startNetwork(server);
  network.firstScript = await browser.script();
  const tab = await browser.open(`${network.url}/#/${note.folderId}/${note.id}`);
  const texts = (selector: string) =>
    tab.evaluate((selector) => [...document.querySelectorAll(selector)].map((each) => each.textContent), selector);
  const device = {
    network,
    texts,
    text: () => tab.evaluate(() => document.querySelector("textarea")?.value),
    status: async () => (await texts(".sync-button"))[0],
    write: (text: string) =>
      tab.evaluate((text) => {
        const field = document.querySelector("textarea")!;
        field.value = text;
        field.dispatchEvent(new InputEvent("input", { bubbles: true }));
      }, text),
    click: (name: string) =>
      tab.evaluate(
        (name) => [...document.querySelectorAll("button")].find((button) => button.textContent === name)!.click(),
        name,
      ),
    async reconnect() {
      network.outage = "none";
      await tab.evaluate(() => notes.client.outbox.resume());
    },
  };
  await eventually(device.text).toContain("Lemons");
  await eventually(() => network.streams).toBe(1);
  return device;
}

inEachEngine((browser) => {
  // Chromium has the longer story, in ../devices.test.ts.
  test.skipIf(browser.engine === "chromium")(
    "two devices see each other's edits, merge, and settle a conflict",
    async () => {
      const server = await startServer();
      const note = await server.note("Groceries");
      const other = new EngineBrowser(browser.engine, false);
      onTestFinished(() => other.remove());
      const [laptop, phone] = [await openNote(browser, server, note), await openNote(other, server, note)];
      async function editApart(mine: string, theirs: string) {
        laptop.network.outage = "api";
        await laptop.write(mine);
        await phone.write(theirs);
        await eventually(() => server.note("Groceries")).toMatchObject({ body: theirs });
      }
      async function expectAgreement(body: string) {
        await eventually(() => server.note("Groceries")).toMatchObject({ body });
        for (const device of [laptop, phone]) {
          await eventually(device.text).toBe(body);
          await eventually(device.status).toBe("All synced");
        }
      }

      await phone.write("Lemons, oil and coffee");
      await expectAgreement("Lemons, oil and coffee");

      await editApart("Limes, oil and coffee", "Lemons, oil and tea");
      await server.send("DELETE", `/notes/${(await server.note("Bike repairs")).id}`);
      await laptop.reconnect();
      await expectAgreement("Limes, oil and tea");
      await eventually(() => laptop.texts(".notes h3")).toEqual(["Start here", "When the server says no", "Groceries"]);

      await editApart("Apples", "Pears");
      await laptop.reconnect();
      await eventually(() => laptop.texts(".side")).toEqual(["Apples", "Pears"]);
      expect(await server.note("Groceries")).toMatchObject({ body: "Pears" });
      await laptop.click("Keep mine");
      await expectAgreement("Apples");
    },
  );
});
