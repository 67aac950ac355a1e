import { cpSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

const GENERATED = [".git", "node_modules", "dist", ".cache", ".data"];

/**
 * Copies what a fresh clone would hold, uncommitted changes included.
 * @param {string} folder
 */
export function copyCheckout(folder) {
  cpSync(ROOT, folder, { recursive: true, filter: (path) => path === ROOT || !GENERATED.includes(basename(path)) });
}
