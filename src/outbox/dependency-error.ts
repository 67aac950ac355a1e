/** The error of a write that was never sent, because an entity that it needs was not created. */
export class DependencyError extends Error {
  override name = "DependencyError";
}
