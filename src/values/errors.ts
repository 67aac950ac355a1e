export function libraryError(message: string, cause?: unknown): Error {
  return new Error(`[mobx-query] ${message}`, cause === undefined ? undefined : { cause });
}

export function fail(message: string, cause?: unknown): never {
  throw libraryError(message, cause);
}

export function report(error: unknown): void {
  console.error(error);
}

/** Runs the app's code where its failure, now or later, must not change what happens next. */
export function guarded(callback: () => unknown): unknown {
  try {
    const result = callback();
    return isThenable(result) ? Promise.resolve(result).catch(report) : result;
  } catch (error) {
    return report(error);
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

export function requireFunction(owner: string, option: string, value: unknown): void {
  if (typeof value !== "function") fail(`${owner} needs a function as its \`${option}\` option.`);
}

export function requireOneOf(option: string, value: unknown, allowed: readonly string[]): void {
  if (value === undefined || allowed.includes(value as string)) return;
  fail(`\`${option}\` can't be ${JSON.stringify(value)} here. Use one of: ${allowed.join(", ")}.`);
}
