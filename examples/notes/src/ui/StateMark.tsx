import type { EntityState } from "@mobx-query/core";
import { CircleAlert, Clock3 } from "lucide-react";

export function StateMark({ state }: { state: EntityState }) {
  if (state === "confirmed") return null;
  const [Icon, label] = state === "pending" ? [Clock3, "Pending"] : [CircleAlert, "Failed"];
  return (
    <span className="state-mark" data-state={state} role="img" aria-label={label} title={label}>
      <Icon size={14} />
    </span>
  );
}
