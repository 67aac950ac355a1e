import { Entity, UpdateMutation, type EntityConstructorAny } from "@mobx-query/core";
import { observable, runInAction } from "mobx";
import { describe, expect, test } from "vitest";
import { openClient, openWith, settle } from "../support/memory/app";
import { Author, Label } from "../support/memory/notes";

type PhotoRecord = { id: string; caption: string; tags: string[]; width: number };

abstract class Media extends Entity<PhotoRecord> {
  id = "";
  @observable accessor caption = "";
  @observable accessor tags: string[] = [];

  readonly save = new UpdateMutation({
    entity: this.constructor as EntityConstructorAny,
    instance: this,
    mutationFn: () => Promise.reject(new Error("Refused")),
  });

  hydrate({ id, caption, tags }: PhotoRecord) {
    Object.assign(this, { id, caption, tags });
  }
}

class Photo extends Media {
  @observable accessor width = 0;

  override hydrate(record: PhotoRecord) {
    super.hydrate(record);
    this.width = record.width;
  }
}

const harbour = { id: "p", caption: "Harbour", tags: ["sea"], width: 800 };

function editEverything(photo: Photo) {
  runInAction(() => {
    photo.caption = "Dock";
    photo.tags.push("boats");
    photo.width = 400;
  });
}

describe("a subclass of an abstract entity", () => {
  test("tracks and resets inherited fields like its own", () => {
    const { first: photo } = openWith(Photo, [harbour]);

    editEverything(photo);
    expect(photo.$sync.dirtyFields.toSorted()).toEqual(["caption", "tags", "width"]);

    photo.reset();
    expect(photo).toMatchObject({ ...harbour, isDirty: false });
  });

  test("rolls all of them back through the mutation that it inherits", async () => {
    const { first: photo } = openWith(Photo, [harbour]);

    editEverything(photo);
    photo.save.mutate();
    expect(photo.state).toBe("pending");
    await settle();

    expect(photo).toMatchObject({ ...harbour, state: "failed", isDirty: false });
  });
});

test("a registered subclass has a collection apart from its parent's", () => {
  const { client } = openClient({ Label, Author }, () => ({}));

  expect(client.getEntityCollection(Author)).not.toBe(client.getEntityCollection(Label));
});

describe("a field that holds another entity", () => {
  class Person extends Entity<{ id: string; name: string }> {
    id = "";
    @observable accessor name = "";
    @observable accessor mentor: Person | null = null;
    @observable accessor team: Person[] = [];

    hydrate(record: { id: string; name: string }) {
      Object.assign(this, record);
    }
  }

  function openTeam() {
    const people = ["first", "second", "third"].map((id) => ({ id, name: id }));
    const [first, second, third] = openWith(Person, people).collection.entities;
    runInAction(() => Object.assign(first, { mentor: second, team: [second] }));
    first._clearDirty();
    return { first, second, third };
  }

  test("is not tracked into", () => {
    const { first, second } = openTeam();

    runInAction(() => (second.name = "Renamed"));
    expect([first.isDirty, second.isDirty]).toEqual([false, true]);

    first.reset();
    expect(second.name).toBe("Renamed");
  });

  test("gets the same instance back on reset, not a clone", () => {
    const { first, second, third } = openTeam();

    runInAction(() => {
      first.mentor = third;
      first.team[0] = third;
    });
    expect(first.$sync.dirtyFields.toSorted()).toEqual(["mentor", "team"]);
    first.reset();

    expect(first.mentor).toBe(second);
    expect(first.team[0]).toBe(second);
  });

  test("may close a cycle", () => {
    const { first, second } = openTeam();

    runInAction(() => (second.mentor = first));
    expect(second.isDirty).toBe(true);

    second.reset();
    expect(second.mentor).toBeNull();
  });
});
