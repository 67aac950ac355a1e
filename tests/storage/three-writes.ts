import { openApp } from "../support/app";

export const folders = [{ id: "f", name: "Work" }];
export const notes = ["a", "b", "c"].map((id) => ({ id, title: `Note ${id}` }));

export async function openWithThreeWrites() {
  const app = await openApp({ folders, notes });
  app.network.goOffline();
  for (const { id } of notes) app.note(id).rename(`Saved ${id}`);
  await app.settle();
  return app;
}
