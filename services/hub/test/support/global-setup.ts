import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { tempFolder } from '@weft/testbed/servers/child';
import { startPostgres } from '@weft/testbed/servers/postgres';
import { packageFile } from '../../src/package-files.ts';

export default async function setup({ provide }) {
  // One Postgres for all the tests that leave it running, so it need not reach the disk. Each makes its own database in it.
  const postgres = await startPostgres(['fsync=off']);
  provide('postgresUrl', postgres.url);
  // An embedded database is quicker to copy than to migrate.
  const embedded = tempFolder('embedded');
  await promisify(execFile)(process.execPath, [packageFile('dist', 'cli.js'), 'migrate'], {
    cwd: embedded.path,
    env: { DATA_DIR: '.' },
  });
  provide('dataDir', embedded.path);
  return () => postgres.remove().finally(embedded.remove);
}
