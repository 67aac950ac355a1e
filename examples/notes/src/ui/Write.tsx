import type { OutboxWrite, RejectedWrite } from "@mobx-query/core";
import { X } from "lucide-react";
import { observer } from "mobx-react-lite";
import { Folder } from "../model/folder";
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
  return error instanceof Error ? error.message : "The server refused it.";
}

const Summary = observer(function Summary({ write }: { write: OutboxWrite | RejectedWrite }) {
  const client = useNotes();
  const id = String(write.entityIds[0]);
  const subject =
    client.getEntityCollection(Note).getEntityById(id)?.displayTitle ??
    client.getEntityCollection(Folder).getEntityById(id)?.name;
  return (
    <p className="write-summary truncate">
      <strong>{verbOf(write)}</strong> {write.kind === "batch" ? "notes" : (subject ?? write.entityName.toLowerCase())}
    </p>
  );
});

function verbOf({ kind, changes }: OutboxWrite | RejectedWrite) {
  if (kind !== "update") return { create: "Create", delete: "Delete", batch: "Reorder" }[kind];
  if (changes && "pinned" in changes) return changes.pinned ? "Pin" : "Unpin";
  if (changes && "folderId" in changes) return "Move";
  return changes && "name" in changes ? "Rename" : "Edit";
}
