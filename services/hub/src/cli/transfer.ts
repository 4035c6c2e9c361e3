import { existsSync, mkdirSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { WeftError } from '@weft/protocol';
import progress from 'cli-progress';
import { WORKSPACE } from '../access/grant.ts';
import { wire } from '../hub.ts';
import { parse } from '../input.ts';
import type { Settings } from '../settings.ts';
import { INDEX, type Plan } from '../transfer/archive.ts';
import { exportPlan } from '../transfer/export.ts';
import { archivePlan } from '../transfer/import-archive.ts';
import { filePlan, type ImportOptions } from '../transfer/import-files.ts';
import { sqlitePlan } from '../transfer/import-sqlite.ts';
import type { Parts } from '../transfer/parts.ts';

/** Runs as a hub that does not listen, so other hubs can keep serving the same database meanwhile. */
async function transfer(settings: Settings, verb: string, plan: (parts: Parts) => Plan): Promise<void> {
  const hub = await wire({ ...settings, roomIdleMs: 0, logLevel: 'warn' });
  const bars = new progress.MultiBar({
    format: '{bar} {value}/{total}, {eta_formatted} left',
    clearOnComplete: true,
  });
  let [total, done, skipped] = [0, 0, 0];
  try {
    const { steps, finish } = plan(hub.parts);
    for await (const _ of steps()) total++;
    const bar = bars.create(total, 0);
    for await (const { name, run } of steps()) {
      try {
        await run();
        done++;
      } catch (error) {
        if (error instanceof WeftError && hub.parts.database.failure) throw error;
        const line = `Skipped ${name}: ${(error as Error).message}`.replace(/\p{Cc}/gu, '\ufffd');
        if (process.stderr.isTTY) bars.log(`${line}\n`);
        else console.error(line);
        skipped++;
      }
      bar.increment();
    }
    await finish?.();
    await hub.parts.indexer?.drain();
  } finally {
    if (process.stderr.isTTY) bars.update();
    bars.stop();
    await hub.close();
  }
  console.log(`${verb} ${done} of ${done + skipped} documents (${hub.place}).`);
  if (skipped > 0) process.exitCode = 1;
}

export async function exportTo(settings: Settings, folder: string): Promise<void> {
  if (!settings.databaseUrl && !existsSync(settings.dataDir)) {
    throw new Error(`There is no database in ${settings.dataDir}. Set DATA_DIR or DATABASE_URL.`);
  }
  mkdirSync(folder, { recursive: true });
  if (readdirSync(folder).some((name) => !name.startsWith('.'))) {
    throw new Error(`${folder} is not empty. Name a new folder.`);
  }
  // The index gets its name last, so that half an export is never taken for a whole one.
  const draft = join(folder, `${INDEX}.unfinished`);
  await transfer(settings, 'Exported', (parts) => {
    writeFileSync(draft, '');
    return exportPlan(parts, folder, draft);
  });
  renameSync(draft, join(folder, INDEX));
}

async function isSqlite(path: string): Promise<boolean> {
  if (!statSync(path).isFile()) return false;
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(16), 0, 16).finally(() => file.close());
  return buffer.toString() === 'SQLite format 3\0';
}

export async function importFrom(settings: Settings, given: string, flags: ImportOptions): Promise<void> {
  if (!existsSync(given)) throw new Error(`There is no ${given}. Name a folder or a file.`);
  const path = basename(given) === INDEX ? dirname(given) : given;
  if (existsSync(join(path, `${INDEX}.unfinished`)))
    throw new Error(`The export in ${path} is incomplete. Export again.`);
  const workspace = parse(WORKSPACE, flags.workspace, '--workspace');
  const sqlite = await isSqlite(path);
  await transfer(settings, 'Imported', (parts) => {
    if (existsSync(join(path, INDEX))) return archivePlan(parts, path);
    return sqlite ? sqlitePlan(parts, path, workspace) : filePlan(parts, path, { ...flags, workspace });
  });
}
