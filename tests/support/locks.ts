import type { Page } from "./page";

interface Claim {
  page: Page;
  name: string;
  mode: LockMode;
  grant(): void;
  reject(reason: unknown): void;
}

/** One origin's Web Locks. */
export class Locks {
  #held: Claim[] = [];
  #pending: Claim[] = [];

  /** What `navigator.locks.query()` gives. A `clientId` is a page's id. */
  snapshot() {
    const describe = ({ name, mode, page }: Claim) => ({ name, mode, clientId: page.id });
    return { held: this.#held.map(describe), pending: this.#pending.map(describe) };
  }

  /** The page's `navigator.locks`. */
  viewFor(page: Page) {
    page.onDeath(() => this.#drop((claim) => claim.page === page));
    return {
      request: (name: string, ...rest: any[]) => this.#request(page, name, rest.length > 1 ? rest[0] : {}, rest.at(-1)),
      query: () => new Promise((resolve) => page.post(() => resolve(this.snapshot()))),
    };
  }

  #request(page: Page, name: string, options: LockOptions, callback: (lock: Lock | null) => unknown) {
    const { mode = "exclusive", signal, ifAvailable, steal } = options;
    if (name.startsWith("-") || (steal && (ifAvailable || mode === "shared")) || (signal && (steal || ifAvailable))) {
      return Promise.reject(new DOMException("These lock options don't go together.", "NotSupportedError"));
    }
    if (signal?.aborted) return Promise.reject(signal.reason);

    return new Promise((resolve, reject) => {
      const call = async (lock: Lock | null) => callback(lock);
      const abort = () => {
        this.#drop((other) => other === claim);
        reject(signal!.reason);
      };
      const claim: Claim = {
        page,
        name,
        mode,
        reject,
        grant: () =>
          page.post(() => {
            if (signal?.aborted) return;
            signal?.removeEventListener("abort", abort);
            call({ name, mode })
              .finally(() => this.#drop((other) => other === claim))
              .then(resolve, reject);
          }),
      };
      signal?.addEventListener("abort", abort);

      page.post(() => {
        if (signal?.aborted) return;
        if (ifAvailable && !this.#isFree(claim, this.#pending)) return resolve(call(null));
        if (steal) this.#steal(claim);
        else this.#pending.push(claim);
        this.#grantWhatIsFree();
      });
    });
  }

  #steal(thief: Claim) {
    for (const victim of this.#held.filter(({ name }) => name === thief.name)) {
      victim.page.post(() => victim.reject(new DOMException("Another request stole the lock.", "AbortError")));
    }
    this.#held = this.#held.filter(({ name }) => name !== thief.name);
    this.#pending.unshift(thief);
  }

  #isFree(claim: Claim, ahead: Claim[]) {
    const conflicts = ({ name, mode }: Claim) => name === claim.name && (mode !== "shared" || claim.mode !== "shared");
    return !this.#held.some(conflicts) && !ahead.some(({ name }) => name === claim.name);
  }

  #grantWhatIsFree() {
    const waiting: Claim[] = [];
    for (const claim of this.#pending) {
      if (this.#isFree(claim, waiting)) {
        this.#held.push(claim);
        claim.grant();
      } else waiting.push(claim);
    }
    this.#pending = waiting;
  }

  #drop(matches: (claim: Claim) => boolean) {
    this.#held = this.#held.filter((claim) => !matches(claim));
    this.#pending = this.#pending.filter((claim) => !matches(claim));
    this.#grantWhatIsFree();
  }
}
