import type { Transaction } from "@electric-sql/pglite";

/**
 * Every change to a note or its labels gives the note the next number of one sequence, as its version. A deleted note
 * keeps its row here, so "what changed since version 7" finds deletes too. Triggers do it, so no route can forget to.
 *
 * The feed needs versions to commit in order. PGlite runs one transaction at a time; on a pooled Postgres, take an
 * advisory lock at the start of each write.
 */
const SCHEMA = `
  create table note_versions (id uuid primary key, version bigserial unique);
  insert into note_versions (id) select id from notes order by created_at desc;

  -- Part of each cursor, so that a cursor from another database is not taken for one of ours.
  create table feed as select gen_random_uuid() as id;

  create function note_changed() returns trigger language plpgsql as $$
    declare changed uuid;
    begin
      if tg_table_name = 'labels' then changed := coalesce(new.note_id, old.note_id);
      else changed := coalesce(new.id, old.id);
      end if;
      insert into note_versions (id) values (changed) on conflict (id) do update set version = excluded.version;
      perform pg_notify('notes', changed::text);
      return null;
    end $$;
  create trigger changed after insert or update or delete on notes for each row execute function note_changed();
  create trigger changed after insert or update or delete on labels for each row execute function note_changed();

  create function folder_changed() returns trigger language plpgsql as $$
    begin
      notify folders;
      return null;
    end $$;
  create trigger changed after insert or update or delete on folders execute function folder_changed();
`;

export const addVersions = (tx: Transaction) => tx.exec(SCHEMA);
