import { mkdir } from "node:fs/promises";
import { PGlite } from "@electric-sql/pglite";
import { insertSamples } from "./samples";
import { addVersions } from "./versions";

const SCHEMA = `
  create table folders (
    id uuid primary key,
    name text not null,
    created_at timestamptz not null
  );
  create table notes (
    id uuid primary key,
    folder_id uuid not null references folders,
    title text not null,
    body text not null,
    pinned boolean not null default false,
    position double precision not null,
    created_at timestamptz not null,
    revision integer not null default 1,
    revised_at timestamptz not null default now()
  );
  create index on notes (folder_id);
  create index on notes (created_at, id);
  create table labels (
    id serial primary key,
    note_id uuid not null references notes on delete cascade,
    name text not null
  );
  create index on labels (note_id);
  create table applied_writes (
    sequence serial primary key,
    key uuid not null unique,
    method text not null,
    path text not null,
    body text not null,
    status integer not null,
    answer text not null,
    applied_at timestamptz not null default now()
  );
`;

/** Opens the Postgres database in `dataDir`, and adds what a new or an older one lacks, all or nothing. */
export async function openDatabase(dataDir: string, archivedNotes: number) {
  await mkdir(dataDir, { recursive: true });
  const database = await PGlite.create(dataDir);
  await database.transaction(async (tx) => {
    const lacks = async (table: string) =>
      (await tx.sql`select from pg_tables where tablename = ${table}`).rows.length === 0;
    if (await lacks("notes")) {
      await tx.exec(SCHEMA);
      await insertSamples(tx, archivedNotes);
    }
    if (await lacks("note_versions")) await addVersions(tx);
  });
  return database;
}
