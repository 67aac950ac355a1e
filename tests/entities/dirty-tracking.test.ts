import { Entity, UpdateMutation } from "@mobx-query/core";
import { autorun, isObservableArray, isObservableMap, isObservableSet, observable, runInAction, toJS } from "mobx";
import { describe, expect, test, vi } from "vitest";
import { loadApp, openWith, settle } from "../support/memory/app";

const lisbon = () => ({
  id: "t",
  name: "Lisbon",
  leaves: new Date(1000),
  tags: ["sea", "food"],
  hotel: { address: { city: "Lisbon" }, rooms: [{ beds: 1 }] } as Record<string, any>,
  costs: new Map([["tram", { euros: 3 }]]),
  guests: new Set(["g1"]),
  seenAt: 1,
});

class Trip extends Entity<ReturnType<typeof lisbon>> {
  id = "";
  seenAt = 0;
  @observable accessor name = "";
  @observable accessor leaves = new Date(0);
  @observable accessor tags: string[] = [];
  @observable accessor hotel: Record<string, any> = {};
  @observable accessor costs = new Map<string, { euros: number }>();
  @observable accessor guests = new Set<string>();

  hydrate(record: ReturnType<typeof lisbon>) {
    Object.assign(this, record);
  }
}

function valuesOf({ id, name, leaves, tags, hotel, costs, guests, seenAt }: Trip) {
  return { id, name, leaves, tags: toJS(tags), hotel: toJS(hotel), costs: toJS(costs), guests: toJS(guests), seenAt };
}

const edits: [string, string, (trip: Trip) => unknown][] = [
  ["assigning a string", "name", (trip) => (trip.name = "Porto")],
  ["assigning a Date", "leaves", (trip) => (trip.leaves = new Date(2000))],
  ["replacing an array", "tags", (trip) => (trip.tags = ["hills"])],
  ["pushing to an array", "tags", (trip) => trip.tags.push("hills")],
  ["emptying an array", "tags", (trip) => trip.tags.splice(0)],
  ["setting an array item", "tags", (trip) => (trip.tags[1] = "wine")],
  ["setting a nested property", "hotel", (trip) => (trip.hotel.address.city = "Sintra")],
  ["adding a property", "hotel", (trip) => (trip.hotel.stars = 4)],
  ["deleting a property", "hotel", (trip) => delete trip.hotel.address],
  ["editing an object in an array in an object", "hotel", (trip) => trip.hotel.rooms[0].beds++],
  ["setting a Map entry", "costs", (trip) => trip.costs.set("ferry", { euros: 5 })],
  ["deleting a Map entry", "costs", (trip) => trip.costs.delete("tram")],
  ["editing a Map's value", "costs", (trip) => trip.costs.get("tram")!.euros++],
  ["adding to a Set", "guests", (trip) => trip.guests.add("g2")],
  ["clearing a Set", "guests", (trip) => trip.guests.clear()],
];

describe.each(edits)("%s", (_, field, edit) => {
  test("marks that field dirty, and reset undoes it, time after time", () => {
    const { first: trip } = openWith(Trip, [lisbon()]);
    const seen: boolean[] = [];
    autorun(() => seen.push(trip.isDirty));

    for (let round = 0; round < 2; round++) {
      runInAction(() => edit(trip));
      expect(trip.$sync.dirtyFields).toEqual([field]);
      trip.reset();
      expect(valuesOf(trip)).toEqual(lisbon());
    }

    expect(seen).toEqual([false, true, false, true, false]);
  });

  test("survives a response, with nobody observing the entity", () => {
    const { first: trip, receive } = openWith(Trip, [lisbon()]);
    runInAction(() => edit(trip));
    const edited = valuesOf(trip);

    receive([{ ...lisbon(), seenAt: 2 }]);

    expect(valuesOf(trip)).toEqual({ ...edited, seenAt: 2 });
    expect(trip.isDirty).toBe(true);
  });

  test("is saved from within the same action, and rolls back when refused", async () => {
    const { first: trip } = openWith(Trip, [lisbon()]);
    const mutationFn = vi.fn().mockRejectedValue(new Error("No"));
    const save = new UpdateMutation({ entity: Trip, instance: trip, mutationFn });

    runInAction(() => {
      edit(trip);
      save.mutate();
    });
    await settle();

    expect(Object.keys(mutationFn.mock.calls[0][1].write.changes)).toEqual([field]);
    expect(valuesOf(trip)).toEqual(lisbon());
    expect(trip.isDirty).toBe(false);
  });
});

test("reset returns to the server's value, not to an earlier edit", () => {
  const { first: trip } = openWith(Trip, [lisbon()]);
  runInAction(() => (trip.name = "Porto"));
  runInAction(() => Object.assign(trip, { name: "Faro", tags: [] }));

  trip.reset();

  expect(valuesOf(trip)).toEqual(lisbon());
});

test("arrays, Maps and Sets are still observable after a reset", () => {
  const { first: trip } = openWith(Trip, [lisbon()]);
  runInAction(() =>
    edits
      .slice(0, 4)
      .concat(edits.slice(10, 11), edits.slice(13))
      .forEach(([, , edit]) => edit(trip)),
  );

  trip.reset();

  expect([isObservableArray(trip.tags), isObservableMap(trip.costs), isObservableSet(trip.guests)]).not.toContain(
    false,
  );
});

test("a plain field and an assignment of the same value leave the entity clean", () => {
  const { first: trip } = openWith(Trip, [lisbon()]);

  runInAction(() => Object.assign(trip, { seenAt: 99, name: "Lisbon" }));
  expect(trip.isDirty).toBe(false);

  trip.reset();
  expect(trip.seenAt).toBe(99);
});

test("a value that a later response brought is tracked in place too", () => {
  const { first: trip, receive } = openWith(Trip, [lisbon()]);
  receive([{ ...lisbon(), hotel: { address: { city: "Cascais" } } }]);

  runInAction(() => (trip.hotel.address.city = "Sintra"));
  expect(trip.isDirty).toBe(true);

  trip.reset();
  expect(trip.hotel.address.city).toBe("Cascais");
});

test("a response that changes nothing wakes no observer, whatever the fields hold", () => {
  const { first: trip, receive, collection } = openWith(Trip, [lisbon()]);
  const view = vi.fn(() => [valuesOf(trip), trip.state, trip.isDirty, trip.$sync.dirtyFields, collection.entities]);
  autorun(view);

  receive([lisbon()]);
  receive([{ ...lisbon(), seenAt: 2 }]);

  expect(view).toHaveBeenCalledOnce();
});

test("a response wakes only the observers of the fields that it changes", () => {
  const { first: trip, receive } = openWith(Trip, [lisbon()]);
  const others = vi.fn(() => [trip.leaves, toJS(trip.tags), toJS(trip.hotel), toJS(trip.costs), toJS(trip.guests)]);
  autorun(others);

  receive([{ ...lisbon(), name: "Porto" }]);

  expect(trip.name).toBe("Porto");
  expect(others).toHaveBeenCalledOnce();
});

test("changing an array in place after saving it is a new, unsaved edit", async () => {
  const app = await loadApp({ invalidationStrategy: "none" });
  const note = app.note("a");
  note.save({ tags: ["fruit"] });

  runInAction(() => note.tags.push("red"));
  await settle();

  expect(app.server.row("a").tags).toEqual(["fruit"]);
  expect(note.$sync.hasUnsavedChanges).toBe(true);
  note.reset();
  expect(note.tags).toEqual(["fruit"]);
});
