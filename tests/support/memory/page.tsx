import { createReactContext, type MQClient } from "@mobx-query/core";
import { QueryClientProvider, type QueryClient } from "@tanstack/react-query";
import { observer } from "mobx-react-lite";
import { StrictMode, Suspense } from "react";
import type { Note, NotesStore } from "./notes";

const { Provider, useContext } = createReactContext<MQClient<NotesStore>>();

const Row = observer(({ note }: { note: Note }) => {
  const labels = note.labels.useQuery().map((label) => ` #${label.name}`);
  return <li onClick={note.remove.useMutation()}>{note.title + labels.join("")}</li>;
});

const List = observer(() => {
  const { all, byId } = useContext().rootStore;
  return (
    <main data-status={all.useQueryState().status} data-fetching={all.useIsFetching()}>
      <h1>{byId.useQuery("a")?.title}</h1>
      <ul>
        {all.useSuspenseQuery().map((note) => (
          <Row key={note.$sync.key} note={note} />
        ))}
      </ul>
    </main>
  );
});

/** A page that a server and a browser both render. */
export function Page({ client, queryClient }: { client: MQClient<NotesStore>; queryClient: QueryClient }) {
  return (
    <StrictMode>
      <QueryClientProvider client={queryClient}>
        <Provider client={client}>
          <Suspense fallback="Loading">
            <List />
          </Suspense>
        </Provider>
      </QueryClientProvider>
    </StrictMode>
  );
}
