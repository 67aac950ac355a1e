import { DependencyError, type OutboxWrite, type RejectedWrite } from "@mobx-query/core";
import { X } from "lucide-react";
import { observer } from "mobx-react-lite";
import type { NotesClient } from "../model/client";
import { Folder } from "../model/folder";
import { Label } from "../model/label";
import { Note } from "../model/note";
import { useNotes } from "./context";
import { IconButton } from "./IconButton";

const STATUS = { queued: "Queued", sending: "Sending", failed: "Failed", parked: "Parked" };

export const WriteItem = observer(function WriteItem({ write }: { write: OutboxWrite }) {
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

/** A write from an earlier visit that the server refused. It has rolled back; this tells the user so. */
export function RejectedItem({ write }: { write: RejectedWrite }) {
  return (
    <li className="write" data-status="failed">
      <Summary write={write} />
      <IconButton icon={X} label="Dismiss" onClick={() => write.discard()} />
      <p className="write-details">{messageOf(write.error)}</p>
    </li>
  );
}

export function WriteActions({ write }: { write: OutboxWrite }) {
  return (
    <div className="actions">
      <button className="button" onClick={() => write.retry()}>
        Retry
      </button>
      <button className="button" onClick={() => write.discard()}>
        Discard
      </button>
    </div>
  );
}

export function messageOf(error: unknown) {
  if (error instanceof DependencyError) return "It belongs to something that was never created.";
  return error instanceof Error ? error.message : "The server refused it.";
}

const Summary = observer(function Summary({ write }: { write: OutboxWrite | RejectedWrite }) {
  const client = useNotes();
  return (
    <p className="write-summary truncate">
      <strong>{verbOf(write)}</strong> {subjectOf(write, client)}
    </p>
  );
});

/** Collections hide deleted entities, so those go by their kind alone. */
function subjectOf({ kind, entityName, entityIds: [id = ""] }: OutboxWrite | RejectedWrite, client: NotesClient) {
  if (kind === "batch") return "notes";
  if (entityName === "Note") return client.getEntityCollection(Note).getEntityById(`${id}`)?.displayTitle ?? "note";
  if (entityName === "Folder") return client.getEntityCollection(Folder).getEntityById(`${id}`)?.name ?? "folder";
  const label = client.getEntityCollection(Label).getEntityById(id);
  return label ? `label ${label.name}` : "label";
}

function verbOf({ kind, changes }: OutboxWrite | RejectedWrite) {
  if (kind !== "update") return { create: "Create", delete: "Delete", batch: "Reorder" }[kind];
  if (changes && "pinned" in changes) return changes.pinned ? "Pin" : "Unpin";
  if (changes && "folderId" in changes) return "Move";
  return changes && "name" in changes ? "Rename" : "Edit";
}
