// The stored shapes of a backup: a copy in localStorage of what a page has yet to commit. See docs/stored-format.md.
import { check, isCount, isFields, isListOf, isString } from "./checks.js";

export interface Backup {
  format: number;
  tab: string;
  madeAt: number;
  /** The database that it is meant for. Missing if the page had not read it yet. */
  disk?: { id: string; clears: number };
  /** It has every change that the tab's ledger had up to this version. */
  version: number;
  steps: BackupStep[];
  /** The versions of the later saves that had to be left out, as the page was left. */
  leftOut: number[];
}

/** One save, retry or discard. */
export interface BackupStep {
  version: number;
  /** The write that it stores, if any. A receipt that reaches `firstVersion` means that the write has been stored. */
  write?: { key: string; firstVersion: number };
  /** The requests that store it, as text. */
  requests: string;
}

/**
 * In `meta`, under this prefix and a tab's id. It is put by the same transaction as the tab's changes, so it tells which
 * steps of a backup were committed, even if their writes have been sent since and left no other trace.
 */
export const RECEIPT_PREFIX = "receipt:";
export const RECEIPT_KEYS = { from: RECEIPT_PREFIX, upTo: `${RECEIPT_PREFIX}\uffff` };

export interface Receipt {
  version: number;
  at: number;
}

/** A missing or damaged receipt covers nothing. */
export function readReceipt(stored: unknown): Receipt {
  const { version, at } = isFields(stored) ? stored : ({} as Partial<Receipt>);
  return isCount(version) && isCount(at) ? { version, at } : { version: 0, at: 0 };
}

export function checkBackup(backup: unknown): asserts backup is Backup {
  check(isFields(backup) && isString(backup.tab) && (backup.disk === undefined || isFields(backup.disk)), "header");
  check(isCount(backup.madeAt) && isCount(backup.version) && isListOf(backup.leftOut, isCount), "header");
  check(isListOf(backup.steps, isStep), "list of saves");
}

function isStep(step: unknown): step is BackupStep {
  if (!isFields(step) || !isCount(step.version) || !isString(step.requests)) return false;
  const { write } = step;
  return write === undefined || (isFields(write) && isString(write.key) && isCount(write.firstVersion));
}
