import { useQueryClient } from "@tanstack/react-query";
import { CircleAlert } from "lucide-react";
import { useEffect, useState } from "react";

/** Writes show in TanStack's mutation cache, so one listener hears of every refusal, whatever was refused. */
export function RefusalToast() {
  const mutations = useQueryClient().getMutationCache();
  const [refusal, setRefusal] = useState<Error>();

  useEffect(
    () =>
      mutations.subscribe((event) => {
        if (event.type !== "updated" || event.action.type !== "error") return;
        const { error } = event.action;
        if (error instanceof Error && "status" in error) setRefusal(error);
      }),
    [mutations],
  );

  useEffect(() => {
    const timer = setTimeout(() => setRefusal(undefined), 4000);
    return () => clearTimeout(timer);
  }, [refusal]);

  return (
    <div className="toasts" aria-live="polite">
      {refusal && (
        <p className="toast">
          <CircleAlert size={16} /> A change didn’t go through. {refusal.message}
        </p>
      )}
    </div>
  );
}
