// A later release of the example, without its screens: it has a new data version, and a migration that shows.
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { openNotes } from "../../../examples/notes/src/model/client";

const persister = createIndexedDbPersister({
  name: "notes",
  version: 2,
  migrate: (item: any) =>
    item.changes?.body ? { ...item, changes: { ...item.changes, body: `${item.changes.body}, migrated` } } : item,
});

Object.assign(window, { notes: openNotes(persister) });
