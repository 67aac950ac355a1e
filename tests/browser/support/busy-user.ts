declare function reportStored(saves: Save[]): void;

/** One save, which leaves its token in Postgres: as a title, as a label, or at the end of a note's text. */
export interface Save {
  kind: "create" | "label" | "append" | "delete";
  token: string;
  noteId: string;
  duringRestore: boolean;
}

/**
 * Runs in the page before the app does, and saves until the browser dies: first with nothing restored, then with only
 * the first screen, then with everything. It reports each burst of saves once `flush()` has resolved.
 */
export function keepSaving({ round, archiveId }: { round: number; archiveId: string }) {
  const pick = <Item>(items: readonly Item[]) => items[Math.floor(Math.random() * items.length)];
  let count = 0;

  async function work({ client, persister, entities }: any) {
    const store = client.rootStore;
    const Note = client.getEntityCollection(entities.Note);
    const created: any[] = [];

    function save(kind: Save["kind"], note?: any): Save {
      const token = `${String(round).padStart(4, "0")}.${String(count++).padStart(4, "0")}`;
      if (kind === "create" || kind === "delete") note = store.addNote(archiveId, token);
      if (kind === "create") created.push(note);
      if (kind === "delete") note.remove.mutate();
      if (kind === "label") store.createLabel.mutate({ noteId: note.id, name: token });
      // The padding fills the log of single changes, and makes chunks outgrow their size.
      if (kind === "append") note.edit({ body: `${note.body.replace(/~+/, "")} <${token}>${"~".repeat(10_000)}` });
      return { kind, token, noteId: note.id, duringRestore: persister.status === "restoring" };
    }
    const flush = (burst: Save[]) => persister.flush().then(() => reportStored(burst));

    void flush([save("create")]);
    // A stored page may name a note whose delete is still to be sent.
    const firstScreen = (await store.allNotes.ensureData()).flatMap((id) => Note.getEntityById(id) ?? []);
    if (!firstScreen.length) throw new Error(`Round ${round} restored an empty first screen.`);
    void flush([save("append", pick(firstScreen))]);

    await client.ready;
    // On a busy machine the database may open so late that the app has started without it.
    if (persister.status !== "ready") console.warn(`Round ${round} started ${persister.status}: ${persister.error}`);
    while (persister.status !== "ready") await new Promise((resolve) => setTimeout(resolve, 50));
    const inEveryChunk = Note.filter((note) => /^Journal.*0$/.test(note.title));
    if (!inEveryChunk.length) throw new Error(`Round ${round} restored only ${Note.size} notes.`);
    for (let bursts = 1; ; bursts++) {
      const kinds = ["create", "label", "append", "append", "append", "delete"] as const;
      const burst = Array.from({ length: pick([1, 1, 2, 4]) }, () => pick(kinds));
      await flush(burst.map((kind) => save(kind, pick(Math.random() < 0.7 ? inEveryChunk : created))));
      await new Promise((resolve) => setTimeout(resolve, Math.random() * 150));
      // Lists are refetched, and the service worker gives up sending, only once the outbox is empty.
      if (bursts % 10 === 0) await client.outbox.drain();
    }
  }

  Object.defineProperty(window, "notes", { set: (app) => void work(app) });
}
