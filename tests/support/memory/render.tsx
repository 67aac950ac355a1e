import { QueryClientProvider, type QueryClient } from "@tanstack/react-query";
import { act, render } from "@testing-library/react";
import { observer } from "mobx-react-lite";
import { Component, Suspense, useLayoutEffect, type ReactNode } from "react";
import { onTestFinished } from "vitest";

class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error) {
    return { error };
  }

  override render() {
    return this.state.error ? `Failed: ${this.state.error.message}` : this.props.children;
  }
}

/** Lets all work run, and React commit it, that waits for neither the server nor a real delay. */
export async function paint() {
  for (let turn = 0; turn < 8; turn++) await act(() => new Promise((resolve) => setTimeout(resolve)));
}

/** Renders under StrictMode, a Suspense boundary that says "Loading" and an error boundary that says "Failed". */
export async function show({ queryClient }: { queryClient: QueryClient }, content: ReactNode) {
  const wrapper = ({ children }: { children: ReactNode }) => (
    <QueryClientProvider client={queryClient}>
      <Boundary>
        <Suspense fallback="Loading">{children}</Suspense>
      </Boundary>
    </QueryClientProvider>
  );
  const view = await act(async () => render(content, { wrapper, reactStrictMode: true }));
  onTestFinished(() => view.unmount());
  await paint();
  return { ...view, text: () => view.container.textContent };
}

/** Mounts an observer that calls the hook, and records each value that React commits. */
export async function mount<Value, Props = undefined>(
  app: { queryClient: QueryClient },
  useValue: (props: Props) => Value,
  initial?: Props,
) {
  const commits: Value[] = [];
  const Probe = observer(({ props }: { props: Props }) => {
    const value = useValue(props);
    useLayoutEffect(() => void commits.push(value));
    return "Ready";
  });
  const view = await show(app, <Probe props={initial!} />);
  return {
    commits,
    text: view.text,
    unmount: view.unmount,
    get current() {
      return commits.at(-1)!;
    },
    async rerender(props: Props) {
      await act(async () => view.rerender(<Probe props={props} />));
      await paint();
    },
  };
}
