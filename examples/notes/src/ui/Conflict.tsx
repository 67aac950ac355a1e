import { observer } from "mobx-react-lite";
import { useState } from "react";
import { flushSync } from "react-dom";
import type { Folder } from "../model/folder";
import type { Note } from "../model/note";
import { useNotes } from "./context";
import { splitAtDifference } from "./difference";
import { route } from "./route";

interface Props {
  note: Note;
  folders: Folder[];
  onAnswered(): void;
}

/** It sits above the editor and doesn't take the focus, so the user can finish a sentence first. That is saved too. */
export const Conflict = observer(function Conflict({ note, folders, onAnswered }: Props) {
  const { conflict } = note.$sync;
  const [isCombining, setCombining] = useState(false);
  if (!conflict) return null;
  if (conflict.deleted) return <DeletedElsewhere note={note} folders={folders} />;

  const disputes = (["title", "body"] as const).flatMap((name) => {
    const field = conflict.fields[name];
    return field ? [{ name, ...field }] : [];
  });

  const answer: typeof conflict.resolve = (choice) => {
    // The editor has to be back on screen before it can take the focus.
    flushSync(() => setCombining(false));
    onAnswered();
    conflict.resolve(choice);
  };

  return (
    <section className="conflict" aria-label="Conflict">
      <p role="alert">
        <strong>Another device changed the same words.</strong> Choose what to keep.
      </p>
      <div className="sides">
        <section aria-label="Mine">
          <h2>Mine</h2>
          {disputes.map(({ name, mine, theirs }) => (
            <Side key={name} name={name} text={mine} other={theirs} />
          ))}
          <button className="button" onClick={() => answer("mine")}>
            Keep mine
          </button>
        </section>
        <section aria-label="Theirs">
          <h2>Theirs</h2>
          {disputes.map(({ name, mine, theirs }) => (
            <Side key={name} name={name} text={theirs} other={mine} />
          ))}
          <button className="button" onClick={() => answer("theirs")}>
            Take theirs
          </button>
        </section>
      </div>
      <button className="button" aria-expanded={isCombining} onClick={() => setCombining(!isCombining)}>
        {isCombining ? "Cancel combining" : "Combine them…"}
      </button>
      {isCombining && (
        <form
          // Escape would close the note, and this draft with it.
          onKeyDown={(event) => event.key === "Escape" && event.stopPropagation()}
          onSubmit={(event) => {
            event.preventDefault();
            const { elements } = event.currentTarget;
            const valueOf = (name: string) => (elements.namedItem(name) as HTMLInputElement).value;
            answer(Object.fromEntries(disputes.map(({ name }) => [name, valueOf(name)])));
          }}
        >
          {disputes.map(({ name, mine }, index) => {
            const field = { name, defaultValue: mine, autoFocus: index === 0 };
            return name === "title" ? (
              <input key={name} aria-label="Combined title" maxLength={200} {...field} />
            ) : (
              <textarea key={name} aria-label="Combined text" rows={6} {...field} />
            );
          })}
          <button className="button primary">Save combined</button>
        </form>
      )}
    </section>
  );
});

function Side({ name, text, other }: { name: string; text: string; other: string }) {
  const [before, differing, after] = splitAtDifference(text, other);
  return (
    <p className="side" data-field={name} tabIndex={0}>
      {before}
      <mark ref={scrollToDifference}>{differing}</mark>
      {after}
    </p>
  );
}

/** In a long text the difference may be far down, and it moves when the box changes its width. */
function scrollToDifference(mark: HTMLElement) {
  const box = mark.parentElement!;
  const resizes = new ResizeObserver(() => box.scrollTo(0, mark.offsetTop - 48));
  resizes.observe(box);
  return () => resizes.disconnect();
}

function DeletedElsewhere({ note, folders }: Omit<Props, "onAnswered">) {
  const { rootStore: store } = useNotes();
  // Its folder may have gone too.
  const folder = folders.find(({ id }) => id === note.folderId) ?? folders[0];
  const discard = () => note.$sync.conflict?.resolve("theirs");

  function copyTo({ id }: Folder) {
    const copy = store.addNote(id, note.title, note.body);
    discard();
    route.go(id, copy.id);
  }

  return (
    <div className="notice" role="alert">
      <p>
        <strong>This note was deleted on another device.</strong> Your text is kept here until you choose.
      </p>
      <div className="actions">
        <button className="button" disabled={!folder} onClick={folder && (() => copyTo(folder))}>
          Copy to a new note
        </button>
        <button className="button" onClick={discard}>
          Discard
        </button>
      </div>
    </div>
  );
}
