import { NotebookPen } from "lucide-react";
import { observer } from "mobx-react-lite";
import { useEffect, useState } from "react";
import { AllNotes } from "./AllNotes";
import { useNotes } from "./context";
import { Editor } from "./Editor";
import { FolderNotes } from "./FolderNotes";
import { Folders } from "./Folders";
import { RefusalToast } from "./RefusalToast";
import { ALL_NOTES, route } from "./route";
import { SearchResults } from "./SearchResults";
import { SyncButton } from "./SyncButton";
import { SyncPanel } from "./SyncPanel";

export const App = observer(function App() {
  const { rootStore: store } = useNotes();
  const folders = store.folders.useQuery();
  const notes = store.notes.useQuery();
  const [syncIsOpen, setSyncOpen] = useState(false);

  const folder = route.showsAllNotes ? undefined : (folders.find(({ id }) => id === route.listId) ?? folders[0]);
  const listId = folder?.id ?? ALL_NOTES;
  const home = folder ?? folders[0];
  const addNote =
    home &&
    (() => {
      route.setSearch("");
      route.go(listId, store.addNote(home.id).id);
    });

  // Only what has been fetched can be shown offline, so fetch this list before the user opens it.
  useEffect(() => void store.allNotes.prefetch(), [store]);

  useEffect(() => {
    function onKeyDown(event: KeyboardEvent) {
      if (!event.altKey || event.ctrlKey || event.code !== "KeyN") return;
      event.preventDefault();
      addNote?.();
    }
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  }, [addNote]);

  return (
    <div className="app" data-editing={route.noteId !== undefined}>
      <header className="masthead">
        <img src="/icon.svg" alt="" width={26} height={26} />
        <h1>Notes</h1>
        <SyncButton onClick={() => setSyncOpen(true)} />
      </header>
      <Folders folders={folders} listId={listId} />
      {route.search.trim() ? (
        <SearchResults text={route.search.trim()} listId={listId} />
      ) : folder ? (
        <FolderNotes key={folder.id} folder={folder} everyNote={notes} onAdd={addNote} />
      ) : (
        <AllNotes onAdd={addNote} />
      )}
      <main className="editor">
        {route.noteId ? (
          <Editor key={route.noteId} noteId={route.noteId} listId={listId} folders={folders} />
        ) : (
          <div className="placeholder">
            <NotebookPen size={32} strokeWidth={1.5} />
            <p>
              Open a note, or press <kbd>Alt</kbd> <kbd>N</kbd> for a new one.
            </p>
          </div>
        )}
      </main>
      <SyncPanel isOpen={syncIsOpen} onClose={() => setSyncOpen(false)} />
      <RefusalToast />
    </div>
  );
});
