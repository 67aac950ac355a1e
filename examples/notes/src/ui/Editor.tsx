import { ArrowLeft, Pin, Trash2 } from "lucide-react";
import { observer } from "mobx-react-lite";
import type { Folder } from "../model/folder";
import type { Note } from "../model/note";
import { Conflict } from "./Conflict";
import { useNotes } from "./context";
import { IconButton } from "./IconButton";
import { Labels } from "./Labels";
import { route } from "./route";
import { StateMark } from "./StateMark";
import { useSteadyText } from "./steady-text";
import { messageOf, WriteActions } from "./Write";

interface Props {
  noteId: string;
  listId: string;
  folders: Folder[];
}

export const Editor = observer(function Editor({ noteId, listId, folders }: Props) {
  const { rootStore: store } = useNotes();
  const note = store.note.useQuery(noteId);
  const { isFetching } = store.note.useQueryState(noteId);
  const title = useSteadyText<HTMLInputElement>(note?.title);
  const body = useSteadyText<HTMLTextAreaElement>(note?.body);

  function close() {
    route.go(listId);
    // On a phone the list is hidden until React has rendered.
    requestAnimationFrame(() => {
      const links = [...document.querySelectorAll<HTMLAnchorElement>(".notes a")];
      (links.find((link) => link.hash.endsWith(noteId)) ?? links[0])?.focus();
    });
  }
  const back = <IconButton icon={ArrowLeft} label="Back to the list" className="back" onClick={close} />;

  if (!note) {
    return (
      <>
        <header className="bar">{back}</header>
        <p className="placeholder">
          {isFetching ? "Loading…" : "This note was deleted, or is not on this device yet."}
        </p>
      </>
    );
  }

  return (
    <article onKeyDown={(event) => event.key === "Escape" && close()}>
      <header className="bar">
        {back}
        <select aria-label="Folder" value={note.folderId} onChange={(event) => note.moveTo(event.target.value)}>
          {folders.map((folder) => (
            <option key={folder.$sync.key} value={folder.id}>
              {folder.name}
            </option>
          ))}
        </select>
        <SaveState note={note} />
        <IconButton icon={Pin} label="Pin" aria-pressed={note.pinned} onClick={() => note.togglePin()} />
        <IconButton
          icon={Trash2}
          label="Delete note"
          onClick={() => {
            note.remove.mutate();
            close();
          }}
        />
      </header>
      {note.$sync.conflict ? (
        <Conflict note={note} folders={folders} onAnswered={() => body.current?.focus()} />
      ) : (
        <Failure note={note} />
      )}
      <div className="page">
        <input
          className="title"
          aria-label="Title"
          placeholder="Untitled"
          maxLength={200}
          // Focus would raise a touch keyboard over a note that the user only came to read.
          autoFocus={!note.title || matchMedia("(pointer: fine)").matches}
          ref={title}
          onInput={(event) => note.edit({ title: event.currentTarget.value })}
        />
        <Labels note={note} />
        <textarea
          aria-label="Text"
          placeholder="Start writing. Every keystroke is saved."
          ref={body}
          onInput={(event) => note.edit({ body: event.currentTarget.value })}
        />
      </div>
    </article>
  );
});

const SaveState = observer(function SaveState({ note }: { note: Note }) {
  const revision = note.revision.useQuery();
  const text = {
    pending: "Not synced yet",
    failed: "Refused",
    confirmed: revision ? `Synced, revision ${revision.number}` : "Synced",
  };
  return (
    <p className="save-state" title={revision ? `Last synced ${revision.savedAt.toLocaleString()}` : undefined}>
      <StateMark state={note.$sync.conflict ? "failed" : note.state} />
      <span className="truncate">{note.$sync.conflict ? "In conflict" : text[note.state]}</span>
    </p>
  );
});

/** Under `keep` the write is still there to retry. Under `rollback` only the news is left. */
const Failure = observer(function Failure({ note }: { note: Note }) {
  const kept = note.$sync.writes.find((write) => write.status === "failed");
  if (!kept && note.state !== "failed") return null;
  return (
    <div className="notice" role="alert">
      <p>
        <strong>{kept ? "Your text is kept on this device." : "Your change was undone."}</strong>{" "}
        {messageOf(kept?.error ?? note.$sync.error)}
      </p>
      {kept ? (
        <WriteActions write={kept} />
      ) : (
        <button className="button" onClick={() => note.reset()}>
          Dismiss
        </button>
      )}
    </div>
  );
});
