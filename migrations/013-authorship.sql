-- Credits say who inserted and deleted which Yjs ids. They are logged with their update, in the form that
-- packages/protocol/src/credits.ts describes. A hub of an earlier release ignores them.
alter table weft.updates add credits bytea;

-- The credits of all that a snapshot holds. They are replaced in one statement with it.
create table weft.authorship (
  document bigint primary key,
  data bytea not null
);
alter table weft.authorship alter data set storage external;

-- What each compaction dropped, so that a revert can bring it back: the deleted items, as one update of format 1.
create table weft.deleted_content (
  document bigint not null,
  revision bigint not null,
  format smallint not null,
  data bytea not null,
  at timestamptz(3) not null default now(),
  primary key (document, revision)
);
alter table weft.deleted_content alter data set storage external;
create index on weft.deleted_content (at);

alter table weft.documents
  -- Who made the edits that `uncounted_since` stands for.
  add uncounted_users text[],
  -- The id of a deleted version is never given to another.
  add last_deleted_version integer not null default 0;

-- A trigger, so that a purge by a hub of an earlier release erases these too.
create function weft.erase_authorship() returns trigger language plpgsql as $$
begin
  delete from weft.authorship where document = old.key;
  delete from weft.deleted_content where document = old.key;
  if tg_op = 'DELETE' then return old; end if;
  new.uncounted_users := null;
  new.last_deleted_version := 0;
  return new;
end $$;
create trigger erase_authorship_on_purge before update of purged on weft.documents
  for each row when (new.purged and not old.purged) execute function weft.erase_authorship();
create trigger erase_authorship_on_delete before delete on weft.documents
  for each row execute function weft.erase_authorship();
