-- After a failover to a standby that lagged, sequences go back. Numbers that were handed out must not be handed out again.

-- Rooms, notices and Redis streams go by a document's key, so a key is made from the clock.
-- The sequence only tells apart the keys of one millisecond. A key has 15 digits, the most that a list's cursor takes.
alter table weft.documents alter key drop identity;
create sequence weft.key_suffixes minvalue 0 maxvalue 255 cycle owned by weft.documents.key;
alter table weft.documents alter key set default
  (extract(epoch from clock_timestamp()) * 1000)::bigint * 256 + nextval('weft.key_suffixes');

-- How often the id was purged and then created again. It tells a purged document from one that a failover lost.
-- A trigger counts, so that hubs of the first release do too.
alter table weft.documents add reuses integer not null default 0;
create function weft.count_reuse() returns trigger language plpgsql as $$
begin
  new.reuses := greatest(new.reuses, old.reuses + 1);
  return new;
end $$;
create trigger count_reuse before update of key on weft.documents
  for each row when (old.key <> new.key) execute function weft.count_reuse();

-- The server that last handed out node numbers and event positions, named by when it started.
alter table weft.installation add server_started_at timestamptz not null default pg_postmaster_start_time();
