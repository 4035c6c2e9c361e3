import { execFileSync } from 'node:child_process';
import { type FaultProxy, startProxy } from '../fault-proxy.ts';
import { startPostgres } from '../postgres.ts';
import { type Redis, startRedis } from '../redis.ts';
import type { Contender, Running, StoreUrls } from './servers.ts';
import { Stage } from './stage.ts';
import type { Workload } from './workload.ts';

/** Runs a workload on a new process with new stores, so that no run pays for what another left to do. */
export async function measure<T>(
  contender: Contender,
  run: (stage: Stage) => Promise<T>,
  cluster?: Workload['cluster'],
): Promise<T> {
  const cleanups: (() => unknown)[] = [];
  try {
    const urls: StoreUrls = {};
    const storePids: number[] = [];
    let redis: Redis | undefined;
    for (const name of contender.stores) {
      if (name === 'REDIS_URL') redis = await startRedis();
      const store = name === 'REDIS_URL' && redis ? redis : await startPostgres();
      cleanups.unshift(store.remove);
      urls[name] = store.url;
      storePids.push(store.pid);
    }
    // Else the first commits would wait for the disk to take the files of the new cluster.
    if (storePids.length > 0) execFileSync('sync');
    const nodes: Running[] = [];
    const links: FaultProxy[] = [];
    while (nodes.length < (cluster?.nodes ?? 1)) {
      if (redis && cluster?.faults) {
        const link = await startProxy(redis.port);
        cleanups.unshift(link.close);
        links.push(link);
        urls.REDIS_URL = `redis://127.0.0.1:${link.port}`;
      }
      const node = await contender.start(urls);
      cleanups.unshift(() => node.stop('SIGKILL'));
      nodes.push(node);
    }
    const [{ url, pid, token }, ...others] = nodes as [Running, ...Running[]];
    const stage = new Stage(
      {
        url,
        pid,
        token,
        dialect: contender.dialect,
        otherPids: [...storePids, ...others.map((node) => node.pid)],
      },
      undefined,
      redis &&
        cluster && { urls: nodes.map((node) => node.url), redis, links, databaseUrl: urls.DATABASE_URL },
    );
    cleanups.unshift(() => stage.close());
    return await run(stage).catch((cause: Error) => {
      const output = nodes.map((node) => node.output().slice(-2000)).join('\n');
      throw new Error(`${cause.message}\nThe server's output:\n${output}`.trim(), { cause });
    });
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}
