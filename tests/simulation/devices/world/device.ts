import type { Browser } from "../../../support/browser";
import type { Request } from "../../../support/server";
import type { DeviceTab } from "./device-tab";

/** A browser of its own, with the tabs that are open in it. */
export class Device {
  tabs: DeviceTab[] = [];
  /** The tab that acted or opened last. */
  active!: DeviceTab;
  buster = "";
  /** When its stored cache last lost something, in the story's time. A full disk goes on losing. */
  lostAt = 0;
  /** Records up to this version may have been fetched while the disk was full, and never stored. */
  unstoredUpTo = 0;
  /** The notes that were in conflict at the last rest, and that the user has not decided about since. */
  readonly disputes = new Set<string>();
  /** The version of each note on screen at the last rest, which a later load must not fall below. */
  versions = new Map<string, number>();
  /** The names of all the tabs that it has had. */
  readonly pages = new Set<string>();
  hasHadTwoTabs = false;

  constructor(
    readonly name: string,
    readonly browser: Browser,
  ) {}

  get isDiskFull() {
    return this.browser.disk.quota < Infinity;
  }

  /** Picks out this device's requests of one kind. */
  requests(kind: "write" | "update" | "latest" | "list") {
    return ({ page, method, path }: Request) => {
      if (!this.pages.has(page)) return false;
      if (method === "GET") return kind === (path.startsWith("/notes/") ? "latest" : "list");
      return kind === "write" || (kind === "update" && (method === "PUT" || method === "PATCH"));
    };
  }

  connect(isOnline: boolean) {
    const { network } = this.browser;
    network.onLine = network.reachable = isOnline;
    for (const tab of this.tabs) tab.hearOfNetwork(isOnline);
  }
}
