import { CreateMutation } from "@mobx-query/core";
import { QueryClientProvider } from "@tanstack/react-query";
import { observer } from "mobx-react-lite";
import { createElement } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { server } from "./network.js";
import { Note } from "./note.ts";
import { openNotes } from "./notes-app.ts";

const Row = observer(({ note }) => createElement("li", null, note.title));

/** The notes app with a sorted list, of the given query class, that it can put on screen. */
export function openScreen(ListClass) {
  const app = openNotes(() => ({
    list: new ListClass({
      entity: Note,
      queryKey: () => ["list"],
      queryFn: (name) => server.get(name),
      matches: (note) => note.folderId !== "trash",
      compare: (a, b) => (a.title < b.title ? -1 : a.title > b.title ? 1 : 0),
    }),
    create: new CreateMutation({
      entity: Note,
      mutationFn: (input) => server.send(input),
      invalidationStrategy: "none",
    }),
  }));
  const { list, create } = app.client.rootStore;
  let shown;
  const List = observer(() => {
    shown = list.useQuery("all");
    return shown.slice(0, 50).map((note) => createElement(Row, { key: note.id, note }));
  });
  const page = createElement(QueryClientProvider, { client: app.queryClient }, createElement(List));

  return {
    ...app,
    show: () => flushSync(() => createRoot(document.body.appendChild(document.createElement("ul"))).render(page)),
    shown: () => shown,
    rename: (note, title) => flushSync(() => note.rename(title)),
    createAll: (records) => flushSync(() => records.forEach((record) => create.mutate(record))),
    receive: (records) => flushSync(() => app.client.getEntityCollection(Note).receive(records)),
    refetch: () => list.invalidate("all").then(() => flushSync(() => {})),
  };
}
