import { IsRestoringProvider, useIsRestoring } from "@tanstack/react-query";
import { reaction } from "mobx";
import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useCallback,
  useContext,
  useMemo,
  useSyncExternalStore,
} from "react";
import { attachments, type MQClient } from "../client/mq-client.js";
import { fail } from "../values/errors.js";

export interface ReactContext<TClient> {
  /** Gives its children the client, and makes TanStack's `useIsRestoring` follow the persister. */
  Provider: (props: { client: TClient; children?: ReactNode }) => ReactElement;
  useContext: () => TClient;
}

function useRestoringPlainQueries(client: MQClient): boolean {
  const attachment = attachments.get(client);
  const read = useCallback(() => attachment?.restoringPlainQueries ?? false, [attachment]);
  const subscribe = useCallback((render: () => void) => reaction(read, render), [read]);
  const isRestoring = useSyncExternalStore(subscribe, read, () => false);
  // A page that hydrates stays with the server's `false`: on a change, React 18 gives up hydrating its boundaries.
  return useMemo(() => isRestoring, [attachment]) && isRestoring;
}

/** A provider and a hook, typed for your client. */
export function createReactContext<TClient extends MQClient = MQClient>(): ReactContext<TClient> {
  const Client = createContext<TClient | undefined>(undefined);
  return {
    Provider: function MQProvider({ client, children }) {
      if (!client) fail("The Provider needs an MQClient as its `client` prop.");
      const restoring = [useIsRestoring(), useRestoringPlainQueries(client)].includes(true);
      return createElement(
        Client.Provider,
        { value: client },
        createElement(IsRestoringProvider, { value: restoring }, children),
      );
    },
    useContext: () =>
      useContext(Client) ?? fail("`useContext` was called outside its Provider. Wrap the app in the Provider."),
  };
}
