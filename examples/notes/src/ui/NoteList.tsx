import { ArrowUpToLine, ChevronDown, ChevronUp, Pin } from "lucide-react";
import { observer } from "mobx-react-lite";
import type { KeyboardEvent, ReactNode } from "react";
import { withoutTwins } from "../model/label";
import type { Note } from "../model/note";
import { IconButton } from "./IconButton";
import { route } from "./route";
import { StateMark } from "./StateMark";

export const NO_NOTES = "No notes here yet.";
export const NOT_FETCHED = "Not on this device yet.";

interface Props {
  notes: Note[];
  listId: string;
  emptyText: string;
  showsArrows?: boolean;
  onSwap?(a: Note, b: Note): void;
  onMoveToTop?(note: Note): void;
  children?: ReactNode;
}

export const NoteList = observer(function NoteList(props: Props) {
  const { notes, listId, emptyText, showsArrows, onSwap, onMoveToTop, children } = props;

  /** Pinned notes stay above the rest, so a note only trades places with one of its own kind. */
  function move(note: Note, index: number) {
    const other = notes[index];
    return onSwap && other?.pinned === note.pinned ? () => onSwap(note, other) : undefined;
  }

  function onKeyDown(event: KeyboardEvent<HTMLLIElement>, note: Note, index: number) {
    if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
    event.preventDefault();
    const target = event.key === "ArrowUp" ? index - 1 : index + 1;
    if (event.altKey) move(note, target)?.();
    else event.currentTarget.parentElement?.children[target]?.querySelector("a")?.focus();
  }

  return (
    <div className="scroll">
      {notes.length === 0 && <p className="placeholder">{emptyText}</p>}
      <ul className="notes">
        {notes.map((note, index) => {
          const [up, down] = showsArrows ? [move(note, index - 1), move(note, index + 1)] : [];
          return (
            <li key={note.$sync.key} onKeyDown={(event) => onKeyDown(event, note, index)}>
              <NoteLink note={note} listId={listId} isOpen={note.id === route.noteId} />
              {showsArrows && (
                <div className="arrows">
                  <IconButton
                    icon={ArrowUpToLine}
                    label="Move to top"
                    aria-disabled={!up}
                    onClick={up && (() => onMoveToTop?.(note))}
                  />
                  <IconButton icon={ChevronUp} label="Move up" aria-disabled={!up} onClick={up} />
                  <IconButton icon={ChevronDown} label="Move down" aria-disabled={!down} onClick={down} />
                </div>
              )}
            </li>
          );
        })}
      </ul>
      {children}
    </div>
  );
});

const NoteLink = observer(function NoteLink({ note, listId, isOpen }: { note: Note; listId: string; isOpen: boolean }) {
  const labels = withoutTwins(note.labels.useQuery());
  return (
    <a href={route.href(listId, note.id)} aria-current={isOpen}>
      <div className="note-heading">
        <h3 className="truncate">{note.displayTitle}</h3>
        <StateMark state={note.$sync.conflict ? "failed" : note.state} />
        {note.pinned && <Pin className="pin" size={14} role="img" aria-label="Pinned" />}
      </div>
      <p className="excerpt">{note.body.slice(0, 160) || "No text"}</p>
      <div className="note-details">
        <time dateTime={note.createdAt.toISOString()}>
          {note.createdAt.toLocaleDateString(undefined, { month: "short", day: "numeric" })}
        </time>
        {labels.map((label) => (
          <span key={label.$sync.key} className="chip">
            {label.name}
          </span>
        ))}
      </div>
    </a>
  );
});
