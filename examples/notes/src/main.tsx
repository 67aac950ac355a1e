import { QueryClientProvider } from "@tanstack/react-query";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { openNotes, type NotesApp } from "./model/client";
import { listenForChanges } from "./model/live";
import { App } from "./ui/App";
import { NotesProvider, PersisterContext } from "./ui/context";
import { demoSwitches } from "./ui/demo-switches";
import { route } from "./ui/route";
import "./styles/theme.css";
import "./styles/layout.css";
import "./styles/notes.css";
import "./styles/conflict.css";
import "./styles/sync.css";

declare global {
  interface Window {
    /** For the console: try `notes.client.outbox.writes`. */
    notes: NotesApp;
  }
}

const app = (window.notes = openNotes());
const { client, queryClient, persister } = app;
demoSwitches.connect(client);

// React keeps a fallback up for 300 ms, and stored data comes sooner than that. So wait for the first screen's data,
// though not for long: offline, a screen that was never fetched has none coming.
await Promise.race([loadFirstScreen().catch(() => {}), new Promise((resolve) => setTimeout(resolve, 1000))]);

createRoot(document.getElementById("root")!).render(
  <StrictMode>
    <QueryClientProvider client={queryClient}>
      <NotesProvider client={client}>
        <PersisterContext value={persister}>
          <App />
        </PersisterContext>
      </NotesProvider>
    </QueryClientProvider>
  </StrictMode>,
);

listenForChanges(app);

function loadFirstScreen() {
  const { folders, notes, allNotes } = client.rootStore;
  return Promise.all([folders.ensureData(), (route.showsAllNotes ? allNotes : notes).ensureData()]);
}
