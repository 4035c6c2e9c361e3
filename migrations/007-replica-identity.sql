-- Postgres refuses to update or delete in a published table that has no primary key, unless it is told how to identify
-- a row. A publication FOR ALL TABLES, as change data capture tools create, includes these two.
alter table weft.installation replica identity full;
alter table weft.notices replica identity full;
