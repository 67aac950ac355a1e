declare const notes: any;
declare function reportStored(saves: Save[]): void;

/** One save, which leaves its token in Postgres: as a title, as a label, or at the end of a note's text. */
export interface Save {
  kind: "create" | "label" | "append" | "delete";
  token: string;
  noteId: string;
}

/**
 * Runs in the page, and saves until the browser dies. It starts while the restore is still running, and reports
 * each burst of saves once `flush()` has resolved.
 */
export async function keepSaving({ round, archiveId }: { round: number; archiveId: string }) {
  const { client, persister } = notes;
  const store = client.rootStore;
  const pick = <Item>(items: Item[]) => items[Math.floor(Math.random() * items.length)];
  const created: any[] = [];
  let archived: any[] = [];
  let count = 0;

  void client.ready.then(() => {
    const collection = client.getEntityCollection(notes.entities.Note);
    archived = collection.filter((note) => note.title.startsWith("Journal")).slice(0, 200);
  });

  function save(kind: Save["kind"]): Save {
    const token = `${String(round).padStart(4, "0")}.${String(count++).padStart(4, "0")}`;
    if (kind === "create" || kind === "delete") {
      const note = store.addNote(archiveId, token);
      if (kind === "delete") note.remove.mutate();
      else created.push(note);
      return { kind, token, noteId: note.id };
    }
    const note = pick(archived.length > 0 && Math.random() < 0.7 ? archived : created);
    if (kind === "label") store.createLabel.mutate({ noteId: note.id, name: token });
    // The padding fills the log of single changes, so that compactions happen within a few rounds.
    else note.edit({ body: `${note.body.replace(/~+/, "")} <${token}>${"~".repeat(20_000)}` });
    return { kind, token, noteId: note.id };
  }

  for (let burst = [save("create")]; ;) {
    await persister.flush();
    reportStored(burst);
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 150));
    const kinds = ["create", "label", "append", "append", "append", "delete"] as const;
    burst = Array.from({ length: pick([1, 1, 2, 4]) }, () => save(pick([...kinds])));
  }
}
