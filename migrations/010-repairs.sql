-- The size of the updates that wait for a missing one, as the last compaction found it.
alter table weft.documents add waiting_bytes integer not null default 0;
create index on weft.documents (key) where waiting_bytes > 0;

-- An admin dropped it. The row stays, with ids but no content, so that a copy on a hub or a client cannot bring it back.
alter table weft.set_aside_updates add dropped boolean not null default false;
