import { createReactContext, type MQClient } from "@mobx-query/core";
import { observer } from "mobx-react-lite";
import { expectTypeOf } from "vitest";
import type { Book, Library } from "./library";

const { Provider, useContext } = createReactContext<MQClient<Library>>();

const Row = observer(({ book }: { book: Book }) => (
  <li>
    <button onClick={book.save.useMutation()}>Save</button>
    <button onClick={book.remove.useMutation()}>Delete</button>
  </li>
));

const Results = observer(() => {
  const { rootStore } = useContext();
  expectTypeOf(rootStore).toEqualTypeOf<Library>();
  const { entities, fetchNextPage } = rootStore.search.useSuspenseQuery("sea");
  return (
    <ul onScroll={() => fetchNextPage()} onMouseEnter={() => rootStore.book.prefetch("1")}>
      {entities.map((book) => (
        <Row key={book.$sync.key} book={book} />
      ))}
    </ul>
  );
});

export const App = ({ client }: { client: MQClient<Library> }) => (
  <Provider client={client}>
    <Results />
  </Provider>
);

export const Mismatched = ({ client }: { client: MQClient<{ other: true }> }) => (
  // @ts-expect-error The Provider is for a client with another root store.
  <Provider client={client}>Hello</Provider>
);
