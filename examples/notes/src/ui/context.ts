import { createReactContext } from "@mobx-query/core";
import { createContext } from "react";
import type { NotesApp, NotesClient } from "../model/client";

export const { Provider: NotesProvider, useContext: useNotes } = createReactContext<NotesClient>();

export const PersisterContext = createContext<NotesApp["persister"] | null>(null);
