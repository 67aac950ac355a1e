/** What the server holds when the dump is made. Its ids are integers, so the dump has temporary ids in it. */
export const server = {
  ids: "server" as const,
  folders: [{ id: 1, name: "Home" }],
  notes: [
    { id: 1, title: "Draft", folderId: 1, labels: [{ id: "red", name: "Red" }] },
    { id: 2, title: "Doomed" },
    { id: 3, title: "Unlucky" },
  ],
};

export const profile = { name: "Ann", since: new Date("2029-05-01T00:00:00Z"), roles: new Set(["editor"]) };

export const undo = { at: new Date("2030-01-15T00:00:00Z"), counts: new Map([["words", 12n]]) };
