import { ArrowUpDown, Plus, Trash2 } from "lucide-react";
import { observer } from "mobx-react-lite";
import { useState } from "react";
import type { Folder } from "../model/folder";
import type { Note } from "../model/note";
import { useNotes } from "./context";
import { IconButton } from "./IconButton";
import { NO_NOTES, NOT_FETCHED, NoteList } from "./NoteList";

interface Props {
  folder: Folder;
  everyNote: Note[];
  onAdd?(): void;
}

export const FolderNotes = observer(function FolderNotes({ folder, everyNote, onAdd }: Props) {
  const { rootStore: store } = useNotes();
  const notes = everyNote.filter((note) => note.folderId === folder.id);
  const isKnown = store.notes.useQueryState().dataUpdatedAt > 0 || folder.state !== "confirmed";
  const remove = folder.remove.useMutation();
  const [isReordering, setReordering] = useState(false);

  return (
    <section className="list" aria-label="Notes">
      <header className="bar">
        <FolderName folder={folder} />
        {isKnown && notes.length === 0 ? (
          <IconButton icon={Trash2} label="Delete folder" onClick={remove} />
        ) : (
          <IconButton
            icon={ArrowUpDown}
            label="Reorder"
            aria-pressed={isReordering}
            onClick={() => setReordering(!isReordering)}
          />
        )}
        <IconButton icon={Plus} label="New note" className="primary" onClick={onAdd} />
      </header>
      <NoteList
        notes={notes}
        listId={folder.id}
        emptyText={isKnown ? NO_NOTES : NOT_FETCHED}
        showsArrows={isReordering}
        onSwap={(a, b) => store.swap(a, b)}
        onMoveToTop={(note) => store.moveToTop.mutate({ note, top: Math.max(...notes.map((each) => each.position)) })}
      />
    </section>
  );
});

const FolderName = observer(function FolderName({ folder }: { folder: Folder }) {
  const [draft, setDraft] = useState<string>();
  function finish() {
    if (draft?.trim()) folder.rename(draft.trim());
    setDraft(undefined);
  }
  return (
    <input
      className="list-title"
      aria-label="Folder name"
      maxLength={60}
      value={draft ?? folder.name}
      onChange={(event) => setDraft(event.target.value)}
      onBlur={finish}
      onKeyDown={({ key }) => {
        if (key === "Enter") finish();
        if (key === "Escape") setDraft(undefined);
      }}
    />
  );
});
