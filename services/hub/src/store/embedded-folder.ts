import { createReadStream, existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { unpackTar } from 'modern-tar/fs';
import { packageFile } from '../package-files.ts';

/**
 * Returns the folder in DATA_DIR that holds Postgres's files. On a first start, it fills that folder from the empty
 * database that ships with the package. The caller must hold the lock on DATA_DIR.
 */
export async function preparePostgresFolder(dataDir: string): Promise<string> {
  const folder = join(dataDir, 'postgres');
  if (!existsSync(folder)) {
    // The folder gets its name last, so a first start that is killed never leaves half a database.
    const draft = `${folder}.new`;
    await rm(draft, { recursive: true, force: true });
    const archive = createReadStream(packageFile('dist', 'empty-database.tar.gz'));
    await pipeline(archive, createGunzip(), unpackTar(draft));
    await rename(draft, folder);
  }
  // PGlite would take such a folder for a new one, and write an empty database over it.
  if (!existsSync(join(folder, 'PG_VERSION'))) throw new Error('its file PG_VERSION is missing');
  return folder;
}
