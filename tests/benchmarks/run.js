import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

for (const folder of [new URL("../../", import.meta.url), new URL("./", import.meta.url)]) {
  if (!existsSync(new URL("node_modules", folder))) execSync("npm ci", { cwd: folder, stdio: ["ignore", 2, 2] });
}

// Imported only now, since it needs what was just installed.
const { main } = await import("./runner/command.js");
await main();
