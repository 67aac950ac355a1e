import { ConflictError } from "@mobx-query/core/merge";
import { CircleAlert, CloudCheck, CloudOff, CloudUpload, GitCompareArrows, LockKeyhole } from "lucide-react";
import { observer } from "mobx-react-lite";
import type { NotesClient } from "../model/client";
import { useNotes } from "./context";
import { demoSwitches } from "./demo-switches";

export function countUnsent({ writes }: NotesClient["outbox"]) {
  return writes.filter((write) => write.status !== "failed").length;
}

/** The outbox in a few words, the most pressing news first. */
export function summarize(outbox: NotesClient["outbox"]) {
  const unsent = countUnsent(outbox);
  const refused = outbox.writes.length - unsent + outbox.rejected.length;
  const conflicts = outbox.writes.filter((write) => write.error instanceof ConflictError).length;
  if (outbox.status === "held") return { tone: "danger", Icon: LockKeyhole, text: "Login expired" };
  if (conflicts) return { tone: "danger", Icon: GitCompareArrows, text: `${conflicts} in conflict` };
  if (!demoSwitches.isOnline) {
    return { tone: "warning", Icon: CloudOff, text: unsent ? `Offline, ${unsent} to send` : "Offline" };
  }
  if (unsent) return { tone: "busy", Icon: CloudUpload, text: `${unsent} to send` };
  if (refused) return { tone: "danger", Icon: CircleAlert, text: `${refused} refused` };
  return { tone: "success", Icon: CloudCheck, text: "All synced" };
}

export const SyncButton = observer(function SyncButton({ onClick }: { onClick(): void }) {
  const { tone, Icon, text } = summarize(useNotes().outbox);
  return (
    <button className="sync-button" data-tone={tone} aria-haspopup="dialog" onClick={onClick}>
      <Icon size={16} />
      {text}
    </button>
  );
});
