import { mergeText } from "@mobx-query/core/merge";

export const open = () => ({ mergeText });
