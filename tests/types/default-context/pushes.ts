import { Entity, MQClient } from "@mobx-query/core";
import { QueryClient } from "@tanstack/react-query";

interface PageData {
  id: number;
  updatedAt?: string;
}

class Page extends Entity<PageData, number> {
  id = 0;

  hydrate(data: PageData) {
    this.id = data.id;
  }
}

class ByText extends Page {
  static $version(record: PageData) {
    return record.updatedAt;
  }
}

class ByDate extends Page {
  static $version = (record: PageData) => new Date(record.updatedAt!);
}

class ByBigint extends Page {
  static $version = (record: PageData) => BigInt(record.id);
}

class ByFlag extends Page {
  static $version = (record: PageData) => record.id > 0;
}

const options = { context: { queryClient: new QueryClient() }, rootStore: () => ({}) };
const pages = new MQClient({ ...options, entities: { Page, ByText, ByDate, ByBigint } }).getEntityCollection(Page);

// @ts-expect-error A version is a number, a bigint, a Date or a string.
new MQClient({ ...options, entities: { ByFlag } });

pages.receive([{ id: 1 }] as const);
pages.receiveDeletes([1, 2] as const);

// @ts-expect-error It takes an array.
pages.receive({ id: 1 });
// @ts-expect-error A record is what `hydrate` takes.
pages.receive([{ id: "1" }]);
// @ts-expect-error A page's id is a number.
pages.receiveDeletes(["1"]);
