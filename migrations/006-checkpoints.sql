-- The hub that is compacting a document, so that the others do not.
alter table weft.documents add compactor integer, add compacting_until timestamptz;

-- A checkpoint holds many edits that were logged before, in Redis or in smaller rows, as one update of format 1.
-- Its `at` is the time of the last of them.
alter table weft.updates add checkpoint boolean not null default false;

-- The documents whose entry in weft.search is out of date. Saves only mark them here, so they never wait for the index.
-- This replaces weft.unindexed, which only hubs of the first release still write to.
create table weft.stale (
  document bigint primary key,
  since timestamptz not null default now(),
  -- Until then, one hub is indexing the document.
  claimed_until timestamptz,
  -- The document changed after that hub began.
  changed_again boolean not null default false
);
create index on weft.stale (since);
