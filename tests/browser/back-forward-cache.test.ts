import { test } from "vitest";
import { eventually, openExample } from "./support/example";

test("a page with unsent writes comes back from the back/forward cache, and goes on saving", async () => {
  const { server, network, browser, tab } = await openExample({ ignoreDefaultArgs: ["--disable-back-forward-cache"] });
  network.files.set("/elsewhere", { type: "text/html", content: "<title>Elsewhere</title>" });
  // Playwright loses track of a restored page, so this test speaks the DevTools protocol itself.
  const devtools = await browser.newCDPSession(tab.page);
  const run = async (expression: string) => (await devtools.send("Runtime.evaluate", { expression })).result.value;
  const outcomes: unknown[] = [];
  devtools.on("Page.backForwardCacheNotUsed", (event) => outcomes.push(event.notRestoredExplanations));
  devtools.on("Page.frameNavigated", ({ type }) => type === "BackForwardCacheRestore" && outcomes.push("restored"));
  await devtools.send("Page.enable");
  network.outage = "api";
  await tab.write("Groceries", "Before leaving");
  await tab.flush();

  await tab.page.goto(`${network.url}/elsewhere`);
  await run("history.back()");

  await eventually(() => outcomes).toEqual(["restored"]);
  await run(`document.querySelector("[aria-label=Pin]").click()`);
  network.outage = "none";
  await eventually(server.applied).toMatchObject([{ body: { body: "Before leaving" } }, { body: { pinned: true } }]);
  await eventually(() => run(`document.querySelector("[role=status]").textContent`)).toBe("All synced");
  await eventually(() => run("notes.persister.status")).toBe("ready");
});
