export function expectEqual(what, actual, expected) {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`Wrong result for ${what}: got ${got}, expected ${wanted}.`);
}

/** Compares every field of every note, be it a record or an instance. */
export function expectNotes(notes, records) {
  expectEqual("the number of notes", notes.length, records.length);
  records.forEach((record, index) => {
    for (const field in record) expectEqual(`${record.id}.${field}`, notes[index]?.[field], record[field]);
  });
}
