// @vitest-environment happy-dom
import { act, fireEvent } from "@testing-library/react";
import { hydrateRoot } from "react-dom/client";
import { renderToString } from "react-dom/server";
import { expect, test, vi } from "vitest";
import { openApp } from "../support/memory/app";
import { Page } from "../support/memory/page";
import { paint } from "../support/memory/render";
import { noteRecord } from "../support/memory/server";

const notes = [noteRecord("a", "Apples", { labels: [{ id: "l", name: "Food" }] }), noteRecord("b", "Bread")];

function openSeeded() {
  const app = openApp({ notes });
  app.store.all.setQueryData(notes);
  app.store.byId.setQueryData(notes[0], "a");
  return app;
}

test("a server-rendered page hydrates with no mismatch, and then comes alive", async ({ onTestFinished }) => {
  const container = document.createElement("div");
  container.innerHTML = renderToString(<Page {...openSeeded()} />);
  const [apples, bread] = container.querySelectorAll("li");
  const browser = openSeeded();
  const onRecoverableError = vi.fn();

  const root = await act(async () => hydrateRoot(container, <Page {...browser} />, { onRecoverableError }));
  onTestFinished(() => act(() => root.unmount()));
  await paint();
  expect(onRecoverableError).not.toHaveBeenCalled();
  expect(container.querySelector("li")).toBe(apples);

  fireEvent.click(bread);
  await paint();
  expect(container.querySelector("ul")?.textContent).toBe("Apples #Food");
  expect(browser.server.received("delete")).toEqual(["b"]);
});
