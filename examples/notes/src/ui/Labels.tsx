import { X } from "lucide-react";
import { observer } from "mobx-react-lite";
import { withoutTwins } from "../model/label";
import type { Note } from "../model/note";
import { useNotes } from "./context";
import { NameField } from "./NameField";
import { StateMark } from "./StateMark";

export const Labels = observer(function Labels({ note }: { note: Note }) {
  const labels = withoutTwins(note.labels.useQuery());
  const createLabel = useNotes().rootStore.createLabel.useMutation();

  function add(name: string) {
    if (!labels.some((label) => label.name === name)) createLabel({ noteId: note.id, name });
  }

  return (
    <div className="labels" role="group" aria-label="Labels">
      {labels.map((label) => (
        <span key={label.$sync.key} className="chip">
          <StateMark state={label.state} />
          {label.name}
          <button aria-label={`Remove label ${label.name}`} onClick={() => label.remove.mutate()}>
            <X size={13} />
          </button>
        </span>
      ))}
      <NameField label="Add label" maxLength={30} onName={add} />
    </div>
  );
});
