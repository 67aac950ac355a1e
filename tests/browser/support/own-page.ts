import { join } from "node:path";
import { build } from "esbuild";
import type { Example } from "./example";
import { EXAMPLE } from "./server";

declare const notes: any;

/** Opens a page on the example's origin that runs `<name>.ts` of this folder, minified, instead of the example. */
export async function openOwnPage({ network, browser }: Example, name: string) {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, `${name}.ts`)],
    absWorkingDir: EXAMPLE,
    // Aliases resolve from the working directory, which leaves one copy of each peer.
    alias: Object.fromEntries(["mobx", "react", "@tanstack/react-query"].map((peer) => [peer, peer])),
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    write: false,
  });
  network.files.set(`/${name}`, { type: "text/html", content: `<script type="module" src="/${name}.js"></script>` });
  network.files.set(`/${name}.js`, { type: "text/javascript", content: outputFiles[0].text });

  const page = await browser.newPage();
  await page.goto(`${network.url}/${name}`);
  await page.evaluate(() => notes.client.ready);
  return page;
}
