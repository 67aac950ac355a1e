import { CreateMutation, Entity, QueryMany, UpdateMutation } from "@mobx-query/core";
import { createIndexedDbPersister } from "@mobx-query/core/persistence";
import { observable, runInAction } from "mobx";
import { expect, test } from "vitest";
import { load, serve } from "./app";
import { importerFor } from "./pages";

const sample = importerFor("docs/offline.md", "migration");
const offline = () => Promise.reject(new TypeError("Failed to fetch"));

/** The quickstart as it was at version 0. */
class OldNote extends Entity<{ id: string; heading: string }> {
  id = "";
  @observable accessor heading = "";
  save = new UpdateMutation({ entity: OldNote, instance: this, mutationFn: offline });

  hydrate(data: { id: string; heading: string }) {
    this.id = data.id;
    this.heading = data.heading;
  }
}

class OldStore {
  all = new QueryMany({ entity: OldNote, queryKey: () => ["all"], queryFn: offline });
  create = new CreateMutation<object, typeof OldNote>({ entity: OldNote, mutationFn: offline });
}

test("the sample migration carries records, edits and creates into the quickstart", async () => {
  const old = await load({ Note: OldNote }, OldStore, createIndexedDbPersister({ name: "notes" }));
  old.store.all.setQueryData(["a", "b"].map((id) => ({ id, heading: "Fetched" })));
  const edited = old.client.getEntityCollection(OldNote).getEntityById("b")!;
  runInAction(() => (edited.heading = "Edited"));
  edited.save.mutate();
  old.store.create.mutate({ id: "c", heading: "Created" });
  await old.close();
  const bodies: object[] = [];
  serve(async (request) => Response.json(bodies.push(await request.json())));

  const { Note, NotesStore } = await sample("src/notes.ts");
  const { client, outbox } = await load({ Note }, NotesStore, (await sample("src/persister.ts")).persister);
  await outbox.drain();

  const titles = client.getEntityCollection(Note).map((note: any) => note.title);
  expect(titles.sort()).toEqual(["Created", "Edited", "Fetched"]);
  expect(bodies).toEqual([{ title: "Edited" }, { id: "c", title: "Created" }]);
});
