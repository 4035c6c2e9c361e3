-- Tokens that no longer count: one by its "jti", or all that a "sub" was issued until then.
create table weft.revocations (
  -- JSON: [workspace, claim, value].
  target text primary key,
  at timestamptz(3) not null,
  -- When the row may go, because the tokens that it names have expired anyway.
  expires_at timestamptz(3)
);

alter table weft.installation add maintenance boolean not null default false;
