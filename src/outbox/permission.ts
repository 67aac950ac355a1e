import { Reaction, runInAction } from "mobx";
import { isThenable, report } from "../values/errors.js";
import type { OutboxOptions } from "./options.js";
import type { Write } from "./write.js";

/** A `canSend` that throws has said no. Nothing may come along to have it asked again, so a timer does. */
const ASK_AGAIN_AFTER_ERROR = 30_000;

interface Question {
  /** The last answer, if there has been one. */
  answer: boolean | undefined;
  isOpen: boolean;
  /** A yes is good for one attempt: the one that follows so many. */
  attempts: number;
  stop(): void;
}

/** Asks the app's `canSend` before each attempt, and remembers what it said. */
export class Permission {
  readonly #questions = new Map<Write, Question>();

  constructor(
    readonly canSend: OutboxOptions["canSend"],
    readonly wake: () => void,
  ) {}

  get hasOpenQuestions(): boolean {
    return [...this.#questions.values()].some(({ isOpen }) => isOpen);
  }

  isAsking(write: Write): boolean {
    return this.#questions.get(write)?.isOpen === true;
  }

  isRefused(write: Write): boolean {
    return this.#questions.get(write)?.answer === false;
  }

  /** Whether the write may go now. If the answer takes time, this says no, and the sender is woken when it comes. */
  allows(write: Write): boolean {
    if (!this.canSend) return true;
    if (this.#questions.get(write)?.attempts !== write.progress.attempts) this.#ask(write);
    return this.#questions.get(write)?.answer === true;
  }

  askAgain(): void {
    for (const write of [...this.#questions.keys()]) this.#ask(write);
  }

  /** Call when a yes has been used, or is no longer wanted. */
  forget(write: Write): void {
    this.#questions.get(write)?.stop();
    this.#questions.delete(write);
  }

  forgetAll(): void {
    for (const write of this.#questions.keys()) this.forget(write);
  }

  #ask(write: Write): void {
    // A no stands until there is a yes, so that the outbox's status doesn't flicker.
    const answer = this.isRefused(write) ? false : undefined;
    this.forget(write);
    const isCurrent = (): boolean => this.#questions.get(write) === question;
    const askAgain = (): void => void (isCurrent() && runInAction(() => this.#ask(write)));
    const observer = new Reaction("canSend", () => queueMicrotask(askAgain));
    let timer: ReturnType<typeof setTimeout> | undefined;
    const stop = (): void => {
      observer.dispose();
      clearTimeout(timer);
    };
    const question: Question = { answer, isOpen: true, attempts: write.progress.attempts, stop };
    this.#questions.set(write, question);

    const answered = (given: unknown): void => {
      question.answer = Boolean(given);
      question.isOpen = false;
      this.wake();
    };
    const failed = (error: unknown): void => {
      report(error);
      if (isCurrent()) timer = setTimeout(askAgain, ASK_AGAIN_AFTER_ERROR);
      answered(false);
    };
    observer.track(() => {
      try {
        const given = this.canSend!(write.handle);
        if (isThenable(given)) given.then(answered, failed);
        else answered(given);
      } catch (error) {
        failed(error);
      }
    });
  }
}
