// Makes the empty database that a first start unpacks. Running initdb there would take seconds, and about 900 MB.
import {
  copyFileSync,
  createWriteStream,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

const { version } = JSON.parse(readFileSync('node_modules/@electric-sql/pglite/package.json', 'utf8'));
const CACHE = 'node_modules/.cache/weft';
const CACHED = join(CACHE, `empty-database-${version}.tar.gz`);

/** It has no migrations, so that each installation makes its own id. */
async function makeArchive() {
  const [{ PGlite }, { packTar }] = await Promise.all([
    import('@electric-sql/pglite'),
    import('modern-tar/fs'),
  ]);
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(join(CACHE, 'draft-'));
  const [folder, archive] = [join(draft, 'postgres'), join(draft, 'archive')];
  try {
    await (await PGlite.create(folder)).close();
    await pipeline(packTar(folder), createGzip(), createWriteStream(archive));
    renameSync(archive, CACHED);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** Puts the archive into dist/. It is made once for each version of PGlite. */
export async function copyEmptyDatabase() {
  if (!existsSync(CACHED)) {
    console.error('Making the empty embedded database. This is done once, and takes about ten seconds.');
    await makeArchive();
  }
  mkdirSync('dist', { recursive: true });
  copyFileSync(CACHED, 'dist/empty-database.tar.gz');
}
