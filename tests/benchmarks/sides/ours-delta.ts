import { QueryDelta } from "@mobx-query/core";
import { openScreen } from "../page/notes-screen.ts";

export const open = () => openScreen(QueryDelta);
