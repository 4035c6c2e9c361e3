// The app's own data, in SQLite. Nothing here knows of Weft or Yjs.
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'libsql';

export const ACCOUNTS = ['owner', 'writer', 'reader'];

export type Access = 'own' | 'edit' | 'read' | 'none';

export interface Page {
  readonly id: string;
  readonly title: string;
  readonly access: Access;
  readonly lastEditor: string | null;
}

export interface Right {
  readonly account: string;
  readonly access: Access;
}

export interface Edit {
  readonly content: unknown;
  readonly editor: string | null;
  readonly at: string;
}

export const dataDir = resolve(process.env.DATA_DIR || fileURLToPath(new URL('weft-data', import.meta.url)));
mkdirSync(dataDir, { recursive: true });
const database = new Database(join(dataDir, 'app.sqlite'), { timeout: 1000 });
database.pragma('journal_mode = wal');

export function query<Row>(sql: string, ...values: unknown[]): Row[] {
  return database.prepare(sql).all(values) as Row[];
}

if (query(`select 1 from sqlite_schema where name = 'pages'`).length === 0) {
  database.transaction(() => {
    database.exec(readFileSync(new URL('schema.sql', import.meta.url), 'utf8'));
    query(`insert into secrets values ('cookies', ?)`, randomBytes(32).toString('base64'));
  })();
}

const VISIBLE_PAGES = `select id, title, access, last_editor as lastEditor
  from pages join rights on page = id where account = ? and access <> 'none'`;

export function listPages(account: string): Page[] {
  return query(`${VISIBLE_PAGES} order by pages.rowid`, account);
}

/** Gives nothing if the page does not exist, or the account may not see it. */
export function findPage(id: string, account: string): Page | undefined {
  return query<Page>(`${VISIBLE_PAGES} and id = ?`, account, id)[0];
}

export function readContent(id: string): object | undefined {
  const [row] = query<{ content: string }>('select content from pages where id = ?', id);
  return row && JSON.parse(row.content);
}

/** Leaves the row alone if it already holds a later edit. Gives whether it saved. */
export function saveContent(id: string, { content, editor, at }: Edit): boolean {
  const saved = query(
    `update pages set content = ?, last_editor = ?, edited_at = ?
     where id = ? and (edited_at is null or edited_at <= ?) returning id`,
    JSON.stringify(content),
    editor,
    at,
    id,
    at,
  );
  return saved.length > 0;
}

/** Of everyone but the page's owner. */
export function listRights(page: string): Right[] {
  return query(`select account, access from rights where page = ? and access <> 'own' order by rowid`, page);
}

export function setRight(page: string, { account, access }: Right): void {
  const sql = `update rights set access = ? where page = ? and account = ? and access <> 'own'`;
  query(sql, access, page, account);
}
