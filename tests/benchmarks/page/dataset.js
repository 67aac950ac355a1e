const WORDS = (
  "agenda budget call draft estimate friday garden hotel invoice journey kitchen letter meeting number order " +
  "project quarter review summer ticket update visit weekend yellow zone about before after with from"
).split(" ");
const FOLDER_SIZE = 1000;
const SCREEN_SIZE = 50;

/** About 300 bytes of JSON, the same for the same arguments. */
export function noteAt(index, revision = 0) {
  let seed = index + 1;
  const word = () => WORDS[(seed = (seed * 48271) % 2147483647) % WORDS.length];
  const words = (count) => Array.from({ length: count }, word).join(" ");
  return {
    id: `note-${String(index).padStart(6, "0")}`,
    folderId: `folder-${Math.floor(index / FOLDER_SIZE)}`,
    title: words(3),
    body: `${revision} ${words(18)}`,
    tags: [word(), word()],
    isPinned: index % 7 === 0,
    position: index,
    updatedAt: new Date(Date.UTC(2026, 0, 1 + revision, 0, index)).toISOString(),
  };
}

/**
 * The lists that hold `size` notes between them: one, or a 50-note screen and folders of 1,000. The last list,
 * `scattered`, is a screen of notes that the folders have already brought.
 */
export function listNames({ size, layout }) {
  if (layout === "one list") return ["all"];
  return ["screen", ...Array.from({ length: size / FOLDER_SIZE }, (_, folder) => `folder-${folder}`), "scattered"];
}

function indexesOf(list, size) {
  const range = (from, to) => Array.from({ length: to - from }, (_, offset) => from + offset);
  if (list === "all") return range(0, size);
  if (list === "screen") return range(0, SCREEN_SIZE);
  if (list === "scattered") return range(1, SCREEN_SIZE + 1).map((step) => (step * size) / SCREEN_SIZE - 1);
  const start = Number(list.slice("folder-".length)) * FOLDER_SIZE;
  return range(Math.max(start, SCREEN_SIZE), start + FOLDER_SIZE);
}

/** A list as the server answers it. It passes through JSON, so its strings lie in memory as fetched ones do. */
export function recordsOf(list, { size, revision, bodyLength = 0 }) {
  const padded = (note) => ({ ...note, body: note.body.padEnd(bodyLength, note.body) });
  return JSON.parse(JSON.stringify(indexesOf(list, size).map((index) => padded(noteAt(index, revision)))));
}

/** A million characters of words. Each `variant` has other ones. */
export function longText(variant) {
  const bodies = Array.from({ length: 10_000 }, (_, index) => noteAt(variant * 10_000 + index).body);
  return bodies.join("\n").slice(0, 1_000_000);
}
