alter table weft.documents
  -- The app's own JSON, as text.
  add metadata text,
  -- The last known user to edit the content, as a JSON string, and when.
  add last_editor text,
  add last_edited_at timestamptz(3),
  -- Who has edited since the document was last idle. Null if no document.idle event is owed.
  add recent_editors text[];
create index on weft.documents (key) where recent_editors is not null;

alter table weft.events add last_user text;

-- Which hubs have clients in which documents.
create table weft.occupants (
  document bigint not null,
  node integer not null,
  primary key (document, node)
);

-- A hub that does not renew its row in time counts as dead, and its clients as gone.
create table weft.occupying_hubs (
  node integer primary key,
  until timestamptz not null
);

-- A trigger, so that a purge by a hub of an earlier release erases these columns too.
create function weft.erase_app_data() returns trigger language plpgsql as $$
begin
  new.metadata := null;
  new.last_editor := null;
  new.last_edited_at := null;
  new.recent_editors := null;
  update weft.events set last_user = null where document = old.key and last_user is not null;
  return new;
end $$;
create trigger erase_app_data before update of purged on weft.documents
  for each row when (new.purged and not old.purged) execute function weft.erase_app_data();
