import { HardDrive, ShieldCheck, TriangleAlert } from "lucide-react";
import { observer } from "mobx-react-lite";
import { use, useEffect, useState } from "react";
import { PersisterContext, useNotes } from "./context";

/** A browser may evict a site's data unless its storage is persistent. Some ask the user, so wait for a first save. */
export const StorageStatus = observer(function StorageStatus() {
  const persister = use(PersisterContext);
  const hasWrites = useNotes().outbox.writes.length > 0;
  const [isPersistent, setPersistent] = useState(false);
  const [hasSaved, setSaved] = useState(false);
  if (hasWrites && !hasSaved) setSaved(true);

  useEffect(() => {
    void (hasSaved ? navigator.storage?.persist() : navigator.storage?.persisted())?.then(setPersistent);
  }, [hasSaved]);

  if (persister?.status === "memory-only") {
    return (
      <footer className="storage failure" role="alert">
        <TriangleAlert size={15} /> Storage is unavailable. Keep this tab open until all is synced.
      </footer>
    );
  }
  return (
    <footer className="storage">
      {isPersistent ? <ShieldCheck size={15} /> : <HardDrive size={15} />}
      {isPersistent ? "Stored on this device, safe from eviction" : "Stored on this device, while it has room"}
    </footer>
  );
});
