import { execFileSync } from 'node:child_process';
import { startPostgres } from '../postgres.ts';
import { startRedis } from '../redis.ts';
import type { Contender, Store, StoreUrls } from './servers.ts';
import { Stage } from './stage.ts';

const START_STORE = { DATABASE_URL: startPostgres, REDIS_URL: startRedis } satisfies Record<Store, unknown>;

/** Runs a workload on a new process with new stores, so that no run pays for what another left to do. */
export async function measure<T>(contender: Contender, run: (stage: Stage) => Promise<T>): Promise<T> {
  const cleanups: (() => unknown)[] = [];
  try {
    const urls: StoreUrls = {};
    const storePids: number[] = [];
    for (const name of contender.stores) {
      const store = await START_STORE[name]();
      cleanups.unshift(store.remove);
      urls[name] = store.url;
      storePids.push(store.pid);
    }
    // Else the first commits would wait for the disk to take the files of the new cluster.
    if (storePids.length > 0) execFileSync('sync');
    const { url, pid, output, stop } = await contender.start(urls);
    const stage = new Stage({ url, pid, storePids, dialect: contender.dialect });
    cleanups.unshift(
      () => stop('SIGKILL'),
      () => stage.close(),
    );
    return await run(stage).catch((cause: Error) => {
      throw new Error(`${cause.message}\nThe server's output:\n${output().slice(-2000)}`.trim(), { cause });
    });
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}
