import { createReactContext } from "@mobx-query/core";
import type { NotesClient } from "../model/client";

export const { Provider: NotesProvider, useContext: useNotes } = createReactContext<NotesClient>();
