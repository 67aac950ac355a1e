const answers = new Map();
let isOnline = true;
let onRequest = () => {};

Object.defineProperty(navigator, "onLine", { get: () => isOnline });

export function setOnline(value) {
  isOnline = value;
  dispatchEvent(new Event(value ? "online" : "offline"));
}

/** A server that costs nothing, so that only the library is timed. */
export const server = {
  received: [],

  answerOnce(list, records) {
    answers.set(list, records);
  },

  /** Answers in a task of its own, as `fetch` does. A side that fetches what it should restore fails here. */
  async get(list) {
    const records = answers.get(list);
    if (!answers.delete(list)) throw new Error(`The list "${list}" was fetched, though it should be stored.`);
    await scheduler.postTask(() => {});
    return records;
  },

  async send(request) {
    server.received.push(request);
    onRequest();
  },

  nextRequest: () => new Promise((resolve) => (onRequest = resolve)),
};
