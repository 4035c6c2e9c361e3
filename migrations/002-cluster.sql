-- Part of every Redis key, so that hubs of different databases can share a Redis.
create table weft.installation (id uuid not null default gen_random_uuid());
insert into weft.installation default values;

-- The hubs that log to Redis. Each renews its row while it runs.
create table weft.nodes (
  node integer primary key,
  alive_until timestamptz not null,
  -- Until then, Postgres has every edit of this hub: it has lost Redis, and logs to the table.
  spilled_until timestamptz
);

-- Which hubs have a document open. If none has, Postgres holds all of it.
create table weft.holders (
  document bigint not null,
  node integer not null,
  primary key (document, node)
);
create index on weft.holders (node);
