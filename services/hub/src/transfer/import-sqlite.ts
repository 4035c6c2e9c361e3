import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseDocumentId } from '@weft/protocol';
import sqlite from 'node-sqlite3-wasm';
import type { Plan, Step } from './archive.ts';
import { readUpdate, store } from './import-files.ts';
import type { Parts } from './parts.ts';

/** Reads the file of Hocuspocus's SQLite extension. It works on a copy, since opening a database may write to it. */
export function sqlitePlan(parts: Parts, path: string, workspace: string): Plan {
  async function* steps(): AsyncIterable<Step> {
    const folder = mkdtempSync(join(tmpdir(), 'weft-import-'));
    let database: sqlite.Database | undefined;
    try {
      for (const suffix of ['', '-wal'])
        if (existsSync(path + suffix)) copyFileSync(path + suffix, join(folder, `copy${suffix}`));
      const open = new sqlite.Database(join(folder, 'copy'));
      database = open;
      // This build of SQLite reads a write-ahead log only in exclusive mode.
      open.exec('pragma locking_mode = exclusive');
      const next = 'select rowid as row, name, data from documents where rowid > ? order by rowid limit 1';
      for (let found = open.get(next, -1); found; found = open.get(next, found.row as number)) {
        const { name, data } = found;
        const run = async (): Promise<void> => {
          const address = { workspace, id: parseDocumentId(String(name)) };
          const update = await readUpdate(
            parts,
            data instanceof Uint8Array ? data : Buffer.from(String(data ?? '')),
          );
          await store(parts, address, {}, update);
        };
        yield { name: `${path}, document ${JSON.stringify(name)}`, run };
      }
    } catch (cause) {
      throw new Error(`${path} cannot be read as a database of Hocuspocus: ${(cause as Error).message}.`, {
        cause,
      });
    } finally {
      database?.close();
      rmSync(folder, { recursive: true, force: true });
    }
  }

  return { steps };
}
