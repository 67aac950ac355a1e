import { demand, text } from "../../model/state";
import { checkConflict } from "../checks/conflicts";
import { type Field, valuesOf } from "../checks/words";
import type { Device } from "./device";
import type { DeviceTab } from "./device-tab";
import type { World } from "./world";

/** Checks a device whose tabs have nothing left to do, and notes what is now safe on its disk. */
export function checkAtRest(world: World, device: Device) {
  if (device.isDiskFull) {
    device.lostAt = ++world.history.time;
    device.unstoredUpTo = world.history.changes.length;
  }
  for (const tab of device.tabs) {
    demand(tab.isReady, () => `${tab.name} never got ready.`);
    checkConflicts(tab);
    checkVersions(tab);
    checkNoGap(tab);
  }
  if (device.tabs.some((tab) => tab.isMemoryOnly)) {
    device.versions.clear();
    return void world.reached.add("a tab with no storage");
  }

  const [first, second = first] = device.tabs;
  const [one, other] = [first, second].map((tab) =>
    text(tab.conflicts.map(({ note, conflict }) => [note.id, conflict.deleted, conflict.fields])),
  );
  demand(one === other, () => `${first.name} has the conflicts ${one}, and ${second.name} has ${other}.`);
  for (const { note } of first.conflicts) device.disputes.add(note.id);
  const stored = [...first.shown.values()].filter(({ version }) => version > device.unstoredUpTo);
  device.versions = new Map(stored.map(({ id, version }) => [id, version]));
  markStored(world, device);
}

function markStored({ history }: World, device: Device) {
  const open = device.tabs.map(({ name }) => name);
  const [{ outbox }] = device.tabs;
  const waiting = [...outbox.writes, ...outbox.rejected].flatMap(({ entityIds }) => entityIds);
  for (const deed of [...history.saves, ...history.decisions]) deed.isStored ||= open.includes(deed.tab);
  for (const send of history.sends) send.isStored ||= send.answeredAt !== undefined && open.includes(send.tab);
  for (const save of history.saves) save.isSettled ||= save.device === device.name && !waiting.includes(save.note);
}

function checkConflicts(tab: DeviceTab) {
  const { world, device, name, conflicts } = tab;
  for (const id of device.disputes) {
    const isKept = conflicts.some(({ note }) => note.id === id);
    demand(isKept, () => `${name} has lost the conflict in ${id}, which nobody answered.`);
  }
  for (const { note, conflict } of conflicts) {
    checkConflict(world.history, { device: device.name, tab: name, note: note.id }, conflict);
    demand(note.state === "failed", () => `${name} has a conflict in ${note.id}, whose state is ${note.state}.`);
    for (const [field, { mine }] of note.$sync.hasUnsavedChanges ? [] : Object.entries(conflict.fields)) {
      const shown = valuesOf(note)[field as Field];
      demand(
        text(shown) === text(mine),
        () => `${name} shows ${text(shown)} in ${note.id}, and mine is ${text(mine)}.`,
      );
    }
    const { saves } = world.history.at({ device: device.name, note: note.id });
    if (conflict.deleted && !device.lostAt && saves.every(({ isSettled, wasListed }) => isSettled || wasListed)) {
      demand(tab.shown.has(note.id), () => `${name} doesn't list ${note.id}, whose deletion is in conflict.`);
    }
    for (const field of conflict.deleted
      ? ["a deleted note"]
      : Object.keys(conflict.fields).map((name) => `the ${name}`)) {
      world.reached.add(`a conflict over ${field}`);
    }
  }
}

/** `checkFrame` follows one tab. This holds a version across reloads, and from one tab to another. */
function checkVersions({ world, device, name, shown }: DeviceTab) {
  if (!world.setup.versioned) return;
  for (const { id, version } of shown.values()) {
    const earlier = device.versions.get(id) ?? 0;
    demand(version >= earlier, () => `${name} shows version ${version} of ${id}, and its device had ${earlier}.`);
  }
}

/** A tab that has heard the last page of changes shows every change up to that page's cursor. */
function checkNoGap(tab: DeviceTab) {
  const { world, device, name, sync, shown, outbox } = tab;
  if (!sync?.isFinal || sync.hasMore || sync.askedAt < device.lostAt || tab.app.queryClient.isFetching()) return;
  for (const { note, version, after } of world.server.latest()) {
    const isBusy =
      outbox.writes.some(({ entityIds }) => entityIds.includes(note)) ||
      tab.collection.getEntityById(note)?.$sync.hasUnsavedChanges;
    if (version > sync.version || isBusy) continue;
    const row = shown.get(note);
    const [has, wanted] = [row, after].map((values) => (values ? text(valuesOf(values)) : "nothing"));
    demand(
      has === wanted,
      () => `${name} has caught up to ${sync.version}, but shows ${has} for ${note}, not ${wanted}.`,
    );
  }
}
