import { once } from "node:events";
import { closeSync, cpSync, fsyncSync, mkdirSync, mkdtempSync, openSync, readdirSync, rmSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { CHROMIUM_FLAGS, findChromium } from "../../browser/support/chromium.js";
import { bundleSide } from "./bundle.js";

/** Not the system's temporary folder: that may be in memory, where a strict commit costs nothing. */
const CACHE = fileURLToPath(new URL("../.cache", import.meta.url));
const BROWSER_SETTLE_MS = 500;
const TASK_LIMIT_MS = 300_000;

/** Isolation gives `performance.now()` its 5 µs steps. */
const ISOLATED = { "cross-origin-opener-policy": "same-origin", "cross-origin-embedder-policy": "require-corp" };

const nameOf = ({ side, isRelease }) => (isRelease ? `released-${side}` : side);

/** A copy that is still in the system's cache would be flushed by the first strict commit, at that commit's cost. */
function copyToDisk(from, to) {
  cpSync(from, to, { recursive: true });
  for (const name of readdirSync(to, { recursive: true })) {
    if (!statSync(join(to, name), { throwIfNoEntry: false })?.isFile()) continue;
    const file = openSync(join(to, name), "r+");
    fsyncSync(file);
    closeSync(file);
  }
}

async function servePages(bundles) {
  const server = createServer((request, response) => {
    const [, side, file] = request.url.split("/");
    if (!bundles.has(side)) return response.writeHead(404).end();
    response.writeHead(200, { ...ISOLATED, "content-type": file ? "text/javascript" : "text/html" });
    response.end(file ? bundles.get(side).code : '<!doctype html><script type="module" src="app.js"></script>');
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

/** Rejects when the page reports an error or hangs: neither may pass for a result. */
function troubleIn(page) {
  return new Promise((_, reject) => {
    page.on("pageerror", reject);
    page.on("console", (message) => {
      if (message.type() === "error" && !message.location().url.endsWith("/favicon.ico")) {
        reject(new Error(message.text()));
      }
    });
    setTimeout(() => reject(new Error(`No result after ${TASK_LIMIT_MS / 1000} s.`)), TASK_LIMIT_MS).unref();
  });
}

/** Runs the sides' pages in Chromium, on profiles that it keeps on disk until it is closed. */
export async function openLab({ readable }) {
  const executablePath = await findChromium();
  const bundles = new Map();
  const seeds = new Map();
  const server = await servePages(bundles);
  mkdirSync(CACHE, { recursive: true });
  const profiles = mkdtempSync(join(CACHE, "profiles-"));
  const remove = (folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  process.once("exit", () => remove(profiles));

  async function runTask(browser, side, { task, params, isMeasured, instrument = (measure) => measure() }) {
    const page = await browser.newPage();
    const steps = async () => {
      await page.goto(`http://127.0.0.1:${server.address().port}/${side}/`);
      if (isMeasured) await pause(BROWSER_SETTLE_MS);
      await page.evaluate((job) => globalThis.prepare(job), { task, params });
      const measure = () => page.evaluate(() => globalThis.prepared.measure?.());
      const sample = await instrument(measure, await browser.newCDPSession(page), bundles.get(side));
      await page.evaluate(() => globalThis.prepared.check?.());
      return sample;
    };
    try {
      return await Promise.race([troubleIn(page), steps()]);
    } catch (cause) {
      throw new Error(`The task "${task}" failed for ${side} with ${JSON.stringify(params)}.`, { cause });
    } finally {
      await page.close();
    }
  }

  const lab = {
    browserVersion: undefined,
    newProfile: () => mkdtempSync(join(profiles, "profile-")),
    removeProfile: remove,

    /** A new profile that holds the trial's lists. They are stored once for each side, and then copied. */
    async seededProfile(trial) {
      const { layout, size } = trial.params;
      const key = `${nameOf(trial)} ${layout} ${size}`;
      if (!seeds.has(key)) {
        const seed = lab.newProfile();
        await lab.visit(seed, trial, [{ task: "store", params: { layout, size } }]);
        // Chromium tidies a new database when it next opens it, which no sample should pay for.
        await lab.visit(seed, trial, [{ task: "restore", params: { layout, size } }]);
        seeds.set(key, seed);
      }
      const profile = lab.newProfile();
      copyToDisk(seeds.get(key), profile);
      return profile;
    },

    /** Starts the browser, runs each job in a page of its own, quits, and returns the first job's sample. */
    async visit(profile, trial, jobs) {
      const side = nameOf(trial);
      if (!bundles.has(side)) bundles.set(side, await bundleSide(trial, { readable }));
      const browser = await chromium.launchPersistentContext(profile, { executablePath, args: CHROMIUM_FLAGS });
      lab.browserVersion = browser.browser().version();
      try {
        const samples = [];
        for (const job of jobs) samples.push(await runTask(browser, side, job));
        return samples[0];
      } finally {
        await browser.close();
      }
    },

    close: () => server.close(),
  };
  return lab;
}
