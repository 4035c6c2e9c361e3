-- The first release ran the blocks of some editors together ("planWe ship"), and left out mentions and more.
-- So all that it indexed is indexed again, in the background. Until then, search uses the old entries.
insert into weft.stale (document) select document from weft.search order by document on conflict do nothing;
