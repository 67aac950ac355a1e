import type { Transaction } from "@electric-sql/pglite";

const FOLDERS = ["Inbox", "Travel", "Recipes", "Archive"];

const NOTES = [
  {
    folder: "Inbox",
    title: "Start here",
    pinned: true,
    labels: ["guide"],
    body: [
      "Everything you do here is saved on this device first, then sent to the server in order.",
      "1. Switch on Offline in the sync panel.",
      "2. Write, pin, move and delete some notes, and watch the outbox fill.",
      "3. Reload, or quit the browser and come back. It is all still here.",
      "4. Switch Offline off, and watch the outbox drain.",
      "5. Open this address in another browser, as a second device, and edit one note in both.",
    ].join("\n\n"),
  },
  {
    folder: "Inbox",
    title: "When the server says no",
    labels: ["guide"],
    body: "Switch on “Refuse the next write”, then pin a note: the pin rolls back.\n\nDo it again and type a letter instead: your text stays, marked as failed, until you retry or discard it.",
  },
  {
    folder: "Inbox",
    title: "Groceries",
    labels: ["home"],
    body: "Lemons, olive oil, rye flour, tomatoes, coffee",
  },
  {
    folder: "Inbox",
    title: "Bike repairs",
    labels: ["home", "weekend"],
    body: "New brake pads, true the back wheel, and find out what is rattling.",
  },
  {
    folder: "Travel",
    title: "Night train to Vienna",
    labels: ["tickets"],
    body: "Coach 12, berth 41. No signal for most of the way, so bring something to write.",
  },
  { folder: "Travel", title: "Packing list", body: "Passport, charger, rain jacket, earplugs" },
  {
    folder: "Recipes",
    title: "Lemon pasta",
    labels: ["quick"],
    body: "Melt butter with the zest of two lemons. Toss with spaghetti, a ladle of its water and plenty of pepper.",
  },
];

/** A few notes to read, and an archive that is long enough to page through. */
export async function insertSamples(tx: Transaction, archivedNotes: number) {
  for (const [index, name] of FOLDERS.entries()) {
    await tx.sql`insert into folders values (gen_random_uuid(), ${name}, ${new Date(index)})`;
  }
  for (const [index, { folder, title, body, pinned = false, labels = [] }] of NOTES.entries()) {
    const id = crypto.randomUUID();
    const createdAt = new Date(Date.now() - (index + 1) * 3_600_000);
    await tx.sql`
      insert into notes (id, folder_id, title, body, pinned, position, created_at)
      select ${id}, id, ${title}, ${body}, ${pinned}, ${-index}, ${createdAt} from folders where name = ${folder}`;
    for (const name of labels) await tx.sql`insert into labels (note_id, name) values (${id}, ${name})`;
  }
  await tx.sql`
    insert into notes (id, folder_id, title, body, position, created_at)
    select gen_random_uuid(), folders.id, 'Journal, day ' || (${archivedNotes}::integer + 1 - age),
      'An older note, here to make the list long.', -age, current_date - age
    from folders, generate_series(1, ${archivedNotes}::integer) as age where name = 'Archive'`;
}
