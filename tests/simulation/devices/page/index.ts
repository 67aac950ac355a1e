// All that a page loads for itself. See `../../world/page-runtime.ts`.
export { onlineManager } from "@tanstack/react-query";
export { Tab } from "../../../support/tab";
export { program } from "./program";
