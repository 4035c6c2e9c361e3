-- The transaction that last wrote each revocation, so that a hub reads only those that changed.
alter table weft.revocations add tx xid8 not null default pg_current_xact_id();
create index on weft.revocations (tx);
create index on weft.revocations (expires_at) where expires_at is not null;

-- A trigger, because hubs of the first release update revocations too, and do not know the column.
create function weft.set_tx() returns trigger language plpgsql as $$
begin
  new.tx = pg_current_xact_id();
  return new;
end $$;
create trigger set_tx before update on weft.revocations for each row execute function weft.set_tx();

-- For a purge, which takes the users out of a document's events.
create index on weft.events (document);
