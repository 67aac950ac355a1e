import { CreateMutation, Entity, QueryMany, QueryOne, UpdateMutation } from "@mobx-query/core";
import { isObservable, observable, runInAction, toJS } from "mobx";
import { describe, expect, test } from "vitest";
import { openBrowser } from "../support/browser";
import { openTab, type Tab } from "../support/tab";

class Decimal {
  constructor(readonly digits: string) {}
}

const decimalCodec = {
  name: "decimal",
  test: (value: unknown) => value instanceof Decimal,
  encode: (value: Decimal) => value.digits,
  decode: (digits: string) => new Decimal(digits),
};

/** Opens an app, offline, whose invoices `a` and `b` hold any value in `total`. `sent` gets what is sent. */
async function openInvoices(fetched: unknown = 0, persister = {}) {
  const sent: any[] = [];
  const program = () => {
    class Invoice extends Entity<any> {
      id = crypto.randomUUID();
      @observable accessor total: any = 0;
      readonly update = new UpdateMutation({
        entity: Invoice,
        instance: this,
        mutationFn: async () => void sent.push(this.total),
      });
      hydrate(row: any) {
        this.id = row.id;
        this.total = row.total;
      }
    }
    const queryFn = () => [
      { id: "a", total: fetched },
      { id: "b", total: 0 },
    ];
    const rootStore = () => ({
      all: new QueryMany({ entity: Invoice, queryKey: () => ["all"], queryFn }),
      create: new CreateMutation({ entity: Invoice, mutationFn: async (input: any) => void sent.push(input.total) }),
    });
    return { entities: { Invoice }, rootStore };
  };
  const defaults = { mutations: { networkMode: "online" as const } };
  const tab = await openTab(openBrowser(), program, { persister, defaults, client: { invalidationStrategy: "none" } });
  await tab.clock.until(tab.store.all.prefetch());
  tab.network.goOffline();
  return { tab, sent };
}

const invoice = (tab: Tab, id = "a") => tab.collection("Invoice").getEntityById(id);

function save(tab: Tab, total: unknown, id = "a") {
  runInAction(() => (invoice(tab, id).total = total));
  invoice(tab, id).update.mutate();
}

const nest = (depth: number): unknown => (depth === 0 ? "core" : { inner: nest(depth - 1) });

test.each<[string, unknown]>([
  ["a Date, and a string that looks like one", { at: new Date(86_400_000), text: "1970-01-02T00:00:00.000Z" }],
  ["a Map", new Map<unknown, unknown>().set("key", new Date(1)).set(2, [3])],
  ["a Set", new Set([1, "1"])],
  ["a BigInt", 2n ** 70n],
  ["undefined", { missing: undefined, list: [undefined, null] }],
  ["NaN, Infinity and -0", [NaN, -Infinity, -0]],
  ["typed arrays", [new Uint8Array([1, 2]), new Float64Array([0.5]), new Uint8Array([7]).buffer]],
  ["objects that look like an encoding", [{ $: "Date" }, { $type: "entity", id: "b" }, ["decimal", "1"]]],
  ["a value nested 90 deep", nest(90)],
])("%s comes back: fetched, saved, and as a create's input", async (_, value) => {
  const { tab, sent } = await openInvoices(value);
  save(tab, value, "b");
  tab.store.create.mutate({ id: "n", total: value });

  const reloaded = await tab.reload();
  for (const id of ["a", "b", "n"]) expect(toJS(invoice(reloaded, id).total)).toStrictEqual(value);

  await reloaded.reconnect();
  expect(sent.map((total) => toJS(total))).toStrictEqual([value, value]);
  expect(toJS(invoice(await reloaded.reload(), "b").total)).toStrictEqual(value);
  expect([...tab.errors, ...reloaded.errors]).toEqual([]);
});

test("a Blob and a File come back with their contents", async () => {
  const { tab, sent } = await openInvoices();
  save(tab, [new Blob(["scan"], { type: "image/png" }), new File(["text"], "notes.txt")]);

  await (await tab.reload()).reconnect();

  const [[blob, file]] = sent;
  expect([blob.type, await blob.text(), await file.text()]).toEqual(["image/png", "scan", "text"]);
});

test("nested observables come back equal, observable and tracked", async () => {
  const { tab } = await openInvoices();
  save(tab, observable({ lines: [{ price: 1 }], taxes: observable.map({ vat: 20 }), flags: observable.set(["x"]) }));

  const restored = invoice(await tab.reload());

  expect(toJS(restored.total)).toEqual({ lines: [{ price: 1 }], taxes: new Map([["vat", 20]]), flags: new Set("x") });
  expect(isObservable(restored.total.lines[0])).toBe(true);
  runInAction(() => restored.total.lines[0].price++);
  expect(restored.$sync.hasUnsavedChanges).toBe(true);
});

test("a reference to another entity comes back as that entity, even when the cache is dropped", async () => {
  const { tab, sent } = await openInvoices();
  save(tab, { replaces: invoice(tab, "b") });

  const reloaded = await tab.reload({ persister: { buster: "next" } });
  expect(invoice(reloaded).total.replaces).toBe(invoice(reloaded, "b"));

  await reloaded.reconnect();
  expect(sent[0].replaces.id).toBe("b");
});

test("two entities that refer to each other come back", async () => {
  const { tab } = await openInvoices();
  save(tab, invoice(tab, "b"), "a");
  save(tab, invoice(tab, "a"), "b");
  await tab.reconnect();

  const reloaded = await tab.reload();

  expect(invoice(reloaded).total.total).toBe(invoice(reloaded));
});

test("a key named __proto__ stays data, in records, changes and ids", async () => {
  const value = () => JSON.parse('{ "__proto__": { "admin": true }, "constructor": "text" }');
  const { tab, sent } = await openInvoices();
  tab.store.create.mutate({ id: "__proto__", total: value() });

  const reloaded = await tab.reload();
  expect(invoice(reloaded, "__proto__").state).toBe("pending");
  await reloaded.reconnect();

  expect(Object.entries(sent[0])).toEqual(Object.entries(value()));
  expect(sent[0].admin).toBeUndefined();
  expect(({} as any).admin).toBeUndefined();
  expect(invoice(await reloaded.reload(), "__proto__").total.constructor).toBe("text");
});

describe("a value that can't be stored", () => {
  const circular: any = {};
  circular.self = circular;

  test.each([
    ["a class instance", new Decimal("1.10"), /Invoice\.total.*Decimal.*`codecs`/],
    ["a nested function", { lines: [() => {}] }, /Invoice\.total.*`codecs`/],
    ["a symbol", Symbol("total"), /Invoice\.total.*`codecs`/],
    ["a value nested over 100 deep", nest(101), /100/],
  ])("%s throws from mutate, and the edit stays, unsaved", async (_, value, message) => {
    const { tab } = await openInvoices();

    expect(() => save(tab, value)).toThrow(message);

    expect(tab.outbox.writes).toEqual([]);
    expect(invoice(tab).total).not.toBe(0);
    expect(invoice(tab)).toMatchObject({ state: "confirmed", $sync: { hasUnsavedChanges: true } });
  });

  test.each([
    ["a class instance", new Decimal("1.10"), /Invoice\.total.*Decimal.*`codecs`/],
    ["a circular value", circular, /100/],
  ])("%s in a create's input throws, and leaves no entity", async (_, total, message) => {
    const { tab } = await openInvoices();

    expect(() => tab.store.create.mutate({ total })).toThrow(message);

    expect(tab.collection("Invoice").size).toBe(2);
  });

  test("in a fetched record is reported, and saving still works", async () => {
    const { tab } = await openInvoices(new Decimal("1.10"));
    expect(invoice(tab).total).toEqual(new Decimal("1.10"));
    expect(String(tab.errors[0])).toMatch(/Invoice.*Decimal.*`codecs`/);

    save(tab, 5, "b");

    expect(invoice(await tab.reload(), "b").total).toBe(5);
  });
});

describe("codecs", () => {
  test("carry the app's own classes through records, writes and other tabs", async () => {
    const { tab, sent } = await openInvoices(new Decimal("1.10"), { codecs: [decimalCodec] });
    const other = await openTab(tab.browser, tab.program, tab.options);
    save(tab, { net: [new Decimal("2.20")] }, "b");
    await other.settle();
    expect(invoice(other, "b").total.net[0]).toStrictEqual(new Decimal("2.20"));
    await other.close();

    const reloaded = await tab.reload();
    await reloaded.reconnect();

    expect(invoice(reloaded).total).toStrictEqual(new Decimal("1.10"));
    expect(sent[0].net[0]).toStrictEqual(new Decimal("2.20"));
  });

  test("a write whose codec is missing is parked until a release has it again", async () => {
    const { tab, sent } = await openInvoices(0, { codecs: [decimalCodec] });
    save(tab, new Decimal("2.20"));
    const without = await tab.reload({ persister: {} });
    await without.reconnect();
    expect(without.outbox.writes).toMatchObject([{ status: "parked" }]);
    expect(String(without.errors[0])).toContain("decimal");

    await without.reload({ persister: { codecs: [decimalCodec] } });

    expect(sent).toStrictEqual([new Decimal("2.20")]);
  });
});

describe("what hydrate builds", () => {
  const program = (api: any) => {
    abstract class Titled extends Entity<any> {
      id = "";
      @observable accessor title = "";
      readonly update: UpdateMutation<any> = new UpdateMutation({
        entity: this.constructor as any,
        instance: this,
        mutationFn: (_, { write }) => api.patch(`/notes/${this.id}`, { title: this.title }, write),
      });
    }
    class Note extends Titled {
      #body?: string;
      price?: Decimal;
      @observable accessor order = 0;
      get body() {
        return this.#body;
      }
      hydrate(row: any) {
        this.id = row.id;
        this.title = row.title;
        if ("order" in row) this.order = row.order;
        if ("body" in row) [this.#body, this.price] = [row.body, new Decimal(row.price)];
      }
    }
    const list = async () => (await api.get("/notes")).map(({ id, title, order }: any) => ({ id, title, order }));
    const detail = async () => ({ id: "a", title: "From the detail", body: "Long text", price: "9.90" });
    const rootStore = () => ({
      list: new QueryMany({ entity: Note, queryKey: () => ["list"], queryFn: list }),
      detail: new QueryOne({ entity: Note, queryKey: () => ["detail"], queryFn: detail }),
    });
    return { entities: { Note }, rootStore };
  };
  const note = (tab: Tab) => tab.collection("Note").getEntityById("a");

  async function openNote() {
    const browser = openBrowser({ notes: [{ id: "a", title: "From the list", order: 4 }] });
    const tab = await openTab(browser, program, { client: { invalidationStrategy: "none" } });
    await tab.clock.until(tab.store.detail.prefetch());
    await tab.clock.until(tab.store.list.prefetch());
    return tab;
  }

  test("class instances, #private fields and two shapes come back, the later shape on top", async () => {
    const restored = note(await (await openNote()).reload());

    expect([restored.title, restored.order, restored.body]).toEqual(["From the list", 4, "Long text"]);
    expect(restored.price).toStrictEqual(new Decimal("9.90"));
  });

  test("a field inherited from an abstract entity is saved, restored and rolled back like its own", async () => {
    const tab = await openNote();
    tab.network.goOffline();
    runInAction(() => Object.assign(note(tab), { title: "Edited", order: 5 }));
    note(tab).update.mutate();

    const reloaded = await tab.reload();
    expect(note(reloaded)).toMatchObject({ title: "Edited", order: 5, isDirty: true });
    reloaded.server.refuseNext(422);
    await reloaded.reconnect();

    expect(note(reloaded)).toMatchObject({ title: "From the list", order: 4, isDirty: false });
  });
});
