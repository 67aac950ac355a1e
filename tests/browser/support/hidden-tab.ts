import type { BrowserContext } from "playwright-core";

/**
 * A tab that Playwright doesn't know of, driven through the DevTools protocol. Playwright makes its own pages act
 * focused, and Chromium won't freeze those.
 */
export async function openHiddenTab(browser: BrowserContext, url: string) {
  const devtools = await browser.browser()!.newBrowserCDPSession();
  const { targetId } = await devtools.send("Target.createTarget", { url, hidden: true, background: true });
  const { sessionId } = await devtools.send("Target.attachToTarget", { targetId, flatten: false });
  const waiting = new Map<number, (reply: any) => void>();
  devtools.on("Target.receivedMessageFromTarget", ({ message }) => {
    const reply = JSON.parse(message);
    waiting.get(reply.id)?.(reply);
  });

  async function send(method: string, params: object) {
    const id = waiting.size + 1;
    const replied = new Promise<any>((resolve) => waiting.set(id, resolve));
    await devtools.send("Target.sendMessageToTarget", { sessionId, message: JSON.stringify({ id, method, params }) });
    const { error, result } = await replied;
    if (error || result.exceptionDetails) throw new Error(JSON.stringify(error ?? result.exceptionDetails));
    return result;
  }

  return {
    run: async (expression: string) => (await send("Runtime.evaluate", { expression })).result.value,
    freeze: () => send("Page.setWebLifecycleState", { state: "frozen" }),
    thaw: () => send("Page.setWebLifecycleState", { state: "active" }),
  };
}
