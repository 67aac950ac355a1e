import { X } from "lucide-react";
import { observer } from "mobx-react-lite";
import { useEffect, useRef, useState, useSyncExternalStore } from "react";
import { useNotes } from "./context";
import { demoSwitches, type SwitchName } from "./demo-switches";
import { IconButton } from "./IconButton";
import { route } from "./route";
import { StorageStatus } from "./StorageStatus";
import { countUnsent, summarize } from "./SyncButton";
import { RejectedItem, WriteItem } from "./Write";

const LISTED_WRITES = 50;
const wideScreen = matchMedia("(min-width: 1240px)");

function watchWidth(onChange: () => void) {
  wideScreen.addEventListener("change", onChange);
  return () => wideScreen.removeEventListener("change", onChange);
}

/** A column where there is room for one, and otherwise a modal sheet. */
export function SyncPanel({ isOpen, onClose }: { isOpen: boolean; onClose(): void }) {
  const isWide = useSyncExternalStore(watchWidth, () => wideScreen.matches);
  const sheet = useRef<HTMLDialogElement>(null);
  useEffect(() => (isOpen ? sheet.current?.showModal() : sheet.current?.close()), [isOpen, isWide]);

  const panel = (
    <aside className="sync" aria-label="Sync">
      <header className="bar">
        <h2>Sync</h2>
        {!isWide && <IconButton icon={X} label="Close" onClick={onClose} />}
      </header>
      <div className="scroll">
        <Status />
        <section aria-label="Try a fault">
          <h3>Try a fault</h3>
          <Switch name="offline" label="Offline" hint="Writes wait, across reloads too" />
          <Switch name="refuseNext" label="Refuse the next write" hint="A pin rolls back; text is kept" />
          <Switch name="loginExpired" label="Expire my login" hint="The outbox holds until you log in" />
          <EditElsewhereSwitch />
        </section>
        <Writes onReview={onClose} />
      </div>
      <StorageStatus />
    </aside>
  );
  if (isWide) return panel;
  return (
    <dialog
      ref={sheet}
      className="sheet"
      aria-label="Sync"
      onClose={onClose}
      onClick={(event) => event.target === sheet.current && onClose()}
    >
      {panel}
    </dialog>
  );
}

const Status = observer(function Status() {
  const { outbox } = useNotes();
  const { tone, Icon, text } = summarize(outbox);
  const { sent, total } = useBacklog(countUnsent(outbox));
  return (
    <div className="status" data-tone={tone}>
      <p role="status">
        <Icon size={18} />
        {text}
      </p>
      {outbox.status === "held" && (
        <button
          className="button"
          onClick={() => {
            demoSwitches.set("loginExpired", false);
            outbox.resume();
          }}
        >
          Log in
        </button>
      )}
      {outbox.status === "waiting" && demoSwitches.isOnline && (
        <button className="button" onClick={() => outbox.resume()}>
          Try now
        </button>
      )}
      {total > 1 && (
        <label className="backlog">
          <progress value={sent} max={total} />
          {sent} of {total} done
        </label>
      )}
    </div>
  );
});

/** How far the outbox has come since it was last empty. */
function useBacklog(unsent: number) {
  const [seen, setSeen] = useState({ unsent, sent: 0 });
  if (unsent !== seen.unsent) {
    setSeen({ unsent, sent: unsent === 0 ? 0 : seen.sent + Math.max(0, seen.unsent - unsent) });
  }
  return { sent: seen.sent, total: seen.sent + seen.unsent };
}

const EditElsewhereSwitch = observer(function EditElsewhereSwitch() {
  const { noteId } = route;
  const hint = noteId ? "Then type at its end for a conflict, or further up for a merge" : "Open a note first";
  return <Switch name="editElsewhere" value={noteId} disabled={!noteId} label="Edit this note elsewhere" hint={hint} />;
});

interface SwitchProps {
  name: SwitchName;
  label: string;
  hint: string;
  value?: string;
  disabled?: boolean;
}

const Switch = observer(function Switch({ name, label, hint, value, disabled }: SwitchProps) {
  return (
    <label className="switch">
      <span>
        {label}
        <small>{hint}</small>
      </span>
      <input
        type="checkbox"
        role="switch"
        disabled={disabled}
        checked={demoSwitches.isOn(name, value)}
        onChange={(event) => demoSwitches.set(name, event.target.checked, value)}
      />
    </label>
  );
});

const Writes = observer(function Writes({ onReview }: { onReview(): void }) {
  const { writes, rejected } = useNotes().outbox;
  return (
    <>
      <section aria-label="Outbox">
        <h3>Outbox</h3>
        {writes.length === 0 && <p className="hint">Empty. Each change waits here until the server confirms it.</p>}
        <ol>
          {writes.slice(0, LISTED_WRITES).map((write) => (
            <WriteItem key={write.id} write={write} onReview={onReview} />
          ))}
        </ol>
        {writes.length > LISTED_WRITES && <p className="hint">and {writes.length - LISTED_WRITES} more</p>}
      </section>
      {rejected.length > 0 && (
        <section aria-label="Refused and undone">
          <h3>Refused and undone</h3>
          <ol>
            {rejected.map((write) => (
              <RejectedItem key={write.id} write={write} />
            ))}
          </ol>
        </section>
      )}
    </>
  );
});
