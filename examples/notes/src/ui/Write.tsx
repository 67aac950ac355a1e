import { DependencyError, type OutboxWrite, type RejectedWrite } from "@mobx-query/core";
import { ConflictError } from "@mobx-query/core/merge";
import { X } from "lucide-react";
import { observer } from "mobx-react-lite";
import type { NotesClient } from "../model/client";
import { Folder } from "../model/folder";
import { Label, type LabelDraft } from "../model/label";
import { Note } from "../model/note";
import { useNotes } from "./context";
import { IconButton } from "./IconButton";
import { route } from "./route";

const STATUS = { queued: "Queued", sending: "Sending", failed: "Failed", parked: "Parked" };

/** By a write's `name`: the property that holds its mutation. */
const VERBS: Record<string, string> = {
  createFolder: "Create",
  createNote: "Create",
  createLabel: "Create",
  saveText: "Edit",
  saveName: "Rename",
  saveFolder: "Move",
  saveOrder: "Reorder",
  moveToTop: "Move to top",
  remove: "Delete",
};

export const WriteItem = observer(function WriteItem({ write, onReview }: { write: OutboxWrite; onReview(): void }) {
  if (write.error instanceof ConflictError) return <ConflictItem write={write} onReview={onReview} />;
  return (
    <li className="write" data-status={write.status}>
      <Summary write={write} />
      <span className="write-status">{STATUS[write.status]}</span>
      {write.status === "failed" ? (
        <div className="write-details">
          <p>{messageOf(write.error)}</p>
          <WriteActions write={write} />
        </div>
      ) : (
        <IconButton icon={X} label="Discard" onClick={() => write.discard()} />
      )}
    </li>
  );
});

/** Retrying can't settle a conflict, so this leads to the note, where the user can. */
const ConflictItem = observer(function ConflictItem({ write, onReview }: { write: OutboxWrite; onReview(): void }) {
  const note = useNotes().getEntityCollection(Note).getEntityById(`${write.entityIds[0]}`);
  return (
    <li className="write" data-status="failed">
      <Summary write={write} />
      <span className="write-status">Conflict</span>
      {note && (
        <div className="write-details">
          <p>{note.$sync.conflict?.deleted ? "That note no longer exists." : "Another device changed it too."}</p>
          <div className="actions">
            <a className="button" href={route.href(note.folderId, note.id)} onClick={onReview}>
              Review
            </a>
          </div>
        </div>
      )}
    </li>
  );
});

/** A write that was refused after it had waited. It has rolled back; this tells the user so, and offers it again. */
export const RejectedItem = observer(function RejectedItem({ write }: { write: RejectedWrite }) {
  return (
    <li className="write" data-status="failed">
      <Summary write={write} />
      <div className="write-details">
        <p>{messageOf(write.error)}</p>
        <WriteActions write={write} discardLabel="Dismiss" />
      </div>
    </li>
  );
});

export function WriteActions({ write, discardLabel = "Discard" }: { write: OutboxWrite; discardLabel?: string }) {
  return (
    <div className="actions">
      <button className="button" onClick={() => write.retry()}>
        Retry
      </button>
      <button className="button" onClick={() => write.discard()}>
        {discardLabel}
      </button>
    </div>
  );
}

export function messageOf(error: unknown) {
  if (error instanceof DependencyError) return "It belongs to something that was never created.";
  return error instanceof Error ? error.message : "The server refused it.";
}

const Summary = observer(function Summary({ write }: { write: OutboxWrite }) {
  const client = useNotes();
  return (
    <p className="write-summary truncate">
      <strong>{verbOf(write)}</strong> {subjectOf(write, client)}
    </p>
  );
});

/** Collections hide deleted entities, so those go by their kind alone. */
function subjectOf({ kind, name, entityName, entityIds: [id = ""], input }: OutboxWrite, client: NotesClient) {
  if (name === "saveOrder") return "notes";
  // A create that has rolled back has only its input left.
  if (kind === "create" && entityName === "Label") return `label ${(input as LabelDraft).name}`;
  if (entityName === "Note") return client.getEntityCollection(Note).getEntityById(`${id}`)?.displayTitle ?? "note";
  if (entityName === "Folder") return client.getEntityCollection(Folder).getEntityById(`${id}`)?.name ?? "folder";
  const label = client.getEntityCollection(Label).getEntityById(id);
  return label ? `label ${label.name}` : "label";
}

function verbOf({ name, changes }: OutboxWrite) {
  if (name === "savePin") return "pinned" in changes && changes.pinned ? "Pin" : "Unpin";
  return VERBS[name] ?? name;
}
