import { judge } from "../../src/outbox/error-classes.js";
import type { Journal } from "../../src/outbox/journal.js";
import type { OutboxOptions } from "../../src/outbox/options.js";
import type { Tabs } from "../browser/tabs.js";
import type { Coder } from "../format/codec.js";
import { requireStorableWrite } from "../format/stored-writes.js";

interface Uses {
  tabs: Tabs;
  coder: Coder;
  options: OutboxOptions;
  maySend: () => boolean;
  commit: () => void;
}

/** The persister, as the outbox sees it. */
export function storedJournal({ tabs, coder, options, maySend, commit }: Uses): Journal {
  return {
    tab: tabs.id,
    durable: true,
    get maySend() {
      return maySend();
    },
    check: (write) => requireStorableWrite(write, coder),
    commit,
    lead: (granted, lost) => tabs.lead(granted, lost),
    openTabs: () => tabs.open(),
    judge: (write, answer, proposed) => judge(write, answer, options, proposed),
  };
}
