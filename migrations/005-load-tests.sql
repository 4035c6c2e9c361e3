-- The tests that operators start through the API.
create table weft.load_tests (
  id integer primary key,
  scenario text not null,
  status text not null default 'running',
  started_at timestamptz(3) not null default now(),
  -- Its hub renews this while it runs.
  alive_until timestamptz not null,
  stopping boolean not null default false,
  report json
);
create unique index on weft.load_tests (status) where status = 'running';
