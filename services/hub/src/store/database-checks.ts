import type { Logger } from 'pino';
import type { Sql } from './database.ts';

interface Server {
  version: number;
  encoding: string;
  /** Whether Weft has used this database before. */
  used: boolean;
}

/** Refuses a server that the hub cannot rely on, for reasons that no session can change. */
export async function checkServer(sql: Sql, logger: Logger): Promise<void> {
  const [server] = await sql.query<Server>(
    `select current_setting('server_version_num')::int / 10000 as version,
       current_setting('server_encoding') as encoding,
       exists (select from pg_tables where schemaname = 'weft' and tablename = 'migrations') as used`,
  );
  const { version, encoding, used } = server as Server;
  if (version < 13) throw new Error(`its version is ${version}. Weft needs Postgres 13 or later.`);
  // The first release accepted SQL_ASCII, so such a database must still open.
  if (encoding === 'SQL_ASCII' && used) {
    logger.warn('The encoding of the database is SQL_ASCII, so search can fail. Move to a UTF8 database');
  } else if (encoding !== 'UTF8') {
    throw new Error(`its encoding is ${encoding}. Create the database with ENCODING 'UTF8'.`);
  }
}

/** What to run, as an owner of the tables, to give a user all that the hub needs. */
const grantsFor = (user: string): string =>
  `GRANT USAGE ON SCHEMA weft TO ${user}; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA weft TO ${user}; ` +
  `GRANT USAGE ON ALL SEQUENCES IN SCHEMA weft TO ${user};`;

/**
 * Checks the user's rights at start. Otherwise a missing right would show only when it is first needed, and rows that
 * row-level security hides would never show.
 */
export async function checkRights(sql: Sql): Promise<void> {
  const objects = await sql.query<{ name: string; user: string; allowed: boolean; filtered: boolean }>(
    `select 'weft.' || relname as name, quote_ident(current_user) as user, row_security_active(oid) as filtered,
       case when relkind = 'S' then has_sequence_privilege(oid, 'usage, update')
         else (select bool_and(has_table_privilege(oid, needed)) from unnest('{select,insert,update,delete}'::text[]) as needed)
       end as allowed
     from pg_class where relnamespace = 'weft'::regnamespace and relkind in ('r', 'S') and relname <> 'migrations'
       and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = oid and deptype = 'i')
     order by relname`,
  );
  const denied = objects.find(({ allowed }) => !allowed);
  if (denied) throw new Error(`the user lacks rights on ${denied.name}. Run: ${grantsFor(denied.user)}`);
  const filtered = objects.find(({ filtered }) => filtered);
  if (filtered) {
    throw new Error(
      `row-level security hides rows of ${filtered.name}. Connect as the table's owner, or run: ALTER ROLE ${filtered.user} BYPASSRLS;`,
    );
  }
}

/** The remedy for a migration that was refused for lack of rights. */
export async function migrationRemedy(sql: Sql): Promise<string> {
  const [names] = await sql.query<{ user: string }>('select quote_ident(current_user) as user');
  const { user } = names as NonNullable<typeof names>;
  return `Use the user that owns the schema weft, or that has CREATE on the database if there is none yet. Or run "weft migrate" as such a user, and then: ${grantsFor(user)}`;
}
