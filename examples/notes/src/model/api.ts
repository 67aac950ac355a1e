/** The outbox reads `status` to tell a refusal from an outage or an expired login. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** What the server found wrong with each field. It is stored with a failed write. */
    readonly fields: Record<string, string[]> = {},
  ) {
    super(message);
  }
}

/** `fetch` resolves on a bad status. A `queryFn` or `mutationFn` has to throw. */
async function request<Answer>(path: string, init: RequestInit): Promise<Answer> {
  const response = await fetch(`/api${path}`, init);
  if (response.ok) return response.json();
  const problem = await response.json().catch(() => null);
  throw new HttpError(response.status, problem?.message ?? `The server answered ${response.status}.`, problem?.fields);
}

export function get<Answer>(path: string, { signal }: { signal: AbortSignal }) {
  return request<Answer>(path, { signal });
}

/** A write's id is the same on every attempt, so the server can apply it once however often it arrives. */
export function send<Answer>(
  { write }: { write: { id: string; signal: AbortSignal } },
  method: "POST" | "PATCH" | "DELETE",
  path: string,
  body?: object,
  headers?: Record<string, string>,
) {
  return request<Answer>(path, {
    method,
    headers: { "Content-Type": "application/json", "Idempotency-Key": write.id, ...headers },
    body: JSON.stringify(body),
    signal: write.signal,
  });
}
