import { useLayoutEffect, useRef } from "react";
import { commonEnds } from "./difference";

/**
 * A ref that keeps a field showing `text`. It takes the place of React's `value`, which would throw the caret to the
 * end whenever another device's words arrive.
 */
export function useSteadyText<Field extends HTMLInputElement | HTMLTextAreaElement>(text = "") {
  const ref = useRef<Field>(null);

  useLayoutEffect(() => {
    const field = ref.current;
    if (!field || field.value === text) return;
    const { start, end } = commonEnds(field.value, text);
    field.setRangeText(text.slice(start, text.length - end), start, field.value.length - end, "preserve");
  });

  return ref;
}
