-- The app's own tables, with something to try them on. This runs once, on the first start.

create table pages (
  id text primary key,
  title text not null,
  content text not null, -- ProseMirror JSON
  last_editor text,
  edited_at text -- the timestamp of the latest event that was saved
);

create table rights (
  page text not null references pages,
  account text not null,
  access text not null check (access in ('own', 'edit', 'read', 'none')),
  primary key (page, account)
);

create table sessions (id text primary key, data text not null, expires_at integer not null);

create table secrets (name text primary key, value text not null);

insert into pages (id, title, content) values
  ('welcome', 'Welcome', '{"type": "doc", "content": [
    {"type": "paragraph", "content": [
      {"type": "text", "text": "This text came from the pages table, and your edits go back there."}
    ]},
    {"type": "heading", "attrs": {"level": 2}, "content": [{"type": "text", "text": "Things to try"}]},
    {"type": "paragraph", "content": [
      {"type": "text", "text": "Sign in as the writer in a private window, and type in both. "},
      {"type": "text", "text": "Then, as the owner, change what the writer may do."}
    ]}
  ]}'),
  ('plan', 'Plan', '{"type": "doc", "content": [
    {"type": "paragraph", "content": [{"type": "text", "text": "Ship on Friday."}]}
  ]}'),
  ('ideas', 'Ideas', '{"type": "doc", "content": [
    {"type": "paragraph", "content": [{"type": "text", "text": "Add a dark theme."}]}
  ]}'),
  ('budget', 'Budget', '{"type": "doc", "content": [
    {"type": "paragraph", "content": [{"type": "text", "text": "Only the owner can open this page."}]}
  ]}');

insert into rights (page, account, access) values
  ('welcome', 'owner', 'own'), ('welcome', 'writer', 'edit'), ('welcome', 'reader', 'read'),
  ('plan',    'owner', 'own'), ('plan',    'writer', 'edit'), ('plan',    'reader', 'read'),
  ('ideas',   'owner', 'own'), ('ideas',   'writer', 'edit'), ('ideas',   'reader', 'none'),
  ('budget',  'owner', 'own'), ('budget',  'writer', 'none'), ('budget',  'reader', 'none');
