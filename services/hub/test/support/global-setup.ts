import { startPostgres } from '@weft/load/postgres';

/** One Postgres for all the tests that leave it running. Each makes its own database in it. */
export default async function setup({ provide }) {
  const postgres = await startPostgres();
  provide('postgresUrl', postgres.url);
  return () => postgres.remove();
}
