-- In every column of users, each is a JSON string, like owner_id.
alter table weft.documents
  -- Counts the writes that were made from the content as it was, so that no two are made from the same.
  add turn bigint not null default 0,
  -- Who has edited since the last version, and since when.
  add editors text[] not null default '{}',
  add unversioned_since timestamptz(3),
  -- A snapshot holds edits that `version` does not count yet. If that lasts, their hub has died.
  add uncounted_since timestamptz(3);
create index on weft.documents (uncounted_since) where uncounted_since is not null;
create index on weft.documents (unversioned_since) where unversioned_since is not null;

create table weft.versions (
  document bigint not null,
  id integer not null,
  -- An automatic version has none.
  name json,
  created_by json,
  editors text[] not null,
  created_at timestamptz(3) not null default now(),
  format smallint not null,
  data bytea not null,
  primary key (document, id)
);
alter table weft.versions alter data set storage external;

-- What waits to be indexed. Saves only add rows here, so they never wait for the index or fail with it.
create table weft.unindexed (
  seq bigint generated always as identity primary key,
  document bigint not null,
  -- Both are null if only the title has changed.
  body text,
  words text
);

create table weft.search (
  document bigint primary key,
  -- The start of the text, for snippets.
  body text not null,
  title tsvector not null,
  -- Of the title, with weight A, and of the content.
  words tsvector not null
);
create index on weft.search using gin (title);
create index on weft.search using gin (words);

create table weft.events (
  seq bigint generated always as identity primary key,
  -- Given after the commit, by one hub at a time, so that a reader's cursor never passes an event that is yet to show.
  position bigint unique,
  type text not null,
  document bigint not null,
  workspace_id text collate "C" not null,
  id text collate "C" not null,
  version bigint not null,
  users text[] not null,
  detail json not null,
  at timestamptz(3) not null default now(),
  -- When to post it to the webhook next. Null once it has been taken, or if there is none.
  due_at timestamptz(3),
  attempts integer not null default 0
);
-- Edits gather in one event until that has its position.
create unique index on weft.events (document) where position is null and type = 'document.updated';
create index on weft.events (workspace_id, position);
create index on weft.events (due_at) where due_at is not null and position is not null;
create sequence weft.event_positions;

-- The hub that posts to the webhook.
alter table weft.installation add poster integer, add poster_until timestamptz;
