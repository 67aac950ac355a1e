import { onlineManager } from "@tanstack/react-query";
import { action, observable, reaction } from "mobx";
import type { NotesClient } from "../model/client";

export type SwitchName = "offline" | "refuseNext" | "loginExpired" | "editElsewhere";

const A_DAY = 24 * 60 * 60;

/** The faults that a visitor can ask for. Each is a cookie, which server/demo-switches.ts acts on. */
class DemoSwitches {
  @observable private accessor cookies = document.cookie;
  @observable private accessor browserIsOnline = navigator.onLine;

  get isOnline() {
    return this.browserIsOnline && !this.isOn("offline");
  }

  isOn(name: SwitchName, value = "on") {
    return this.cookies.split("; ").includes(`${name}=${value}`);
  }

  set(name: SwitchName, on: boolean, value = "on") {
    document.cookie = `${name}=${value}; path=/; samesite=strict; max-age=${on ? A_DAY : 0}`;
    this.read();
  }

  connect({ outbox }: NotesClient) {
    for (const event of ["online", "offline", "focus"]) addEventListener(event, this.read);
    // The server clears "refuseNext" and "editElsewhere" when it has acted, and other tabs have switches too.
    globalThis.cookieStore?.addEventListener("change", this.read);
    reaction(() => outbox.writes.map((write) => write.status), this.read);

    onlineManager.setEventListener((setOnline) => reaction(() => this.isOnline, setOnline, { fireImmediately: true }));

    // What an app does after a login: the outbox has been holding since the 401.
    reaction(
      () => this.isOn("loginExpired"),
      (expired) => expired || outbox.resume(),
    );
  }

  @action private readonly read = () => {
    this.cookies = document.cookie;
    this.browserIsOnline = navigator.onLine;
  };
}

export const demoSwitches = new DemoSwitches();
