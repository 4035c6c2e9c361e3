import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { LightClient } from '@weft/testbed/clients/light-client';
import type { Redis } from '@weft/testbed/servers/redis';
import { residentBytes } from '@weft/testbed/servers/usage';
import { SETTLE_MS, scaled, type Workload } from '../workload.ts';

const ROOMS = 10_000;
const JOINS_AT_ONCE = 50;
const WATCH_MS = 10_000;

/** Empty documents, each open with one client that does nothing. */
export const idle: Workload<'commands' | 'hub' | 'redis'> = {
  figures: {
    // The target is none. The margin is for the hub's own beats, of which a watch may catch a few more or fewer.
    commands: { label: 'added Redis commands a second', orUnder: 2 },
    hub: { label: 'hub KB per connection and room' },
    redis: { label: 'Redis bytes per room' },
  },
  cluster: { nodes: 1 },

  prepare({ scale }) {
    const rooms = scaled(ROOMS, scale);
    return async (stage) => {
      const redis = stage.deployment.redis as Redis;
      const watch = async () => {
        await sleep(SETTLE_MS);
        const [start, before] = [performance.now(), info(redis, 'total_commands_processed:')];
        await sleep(WATCH_MS);
        const commands = info(redis, 'total_commands_processed:') - before;
        return {
          commands: (commands * 1000) / (performance.now() - start),
          hub: residentBytes(stage.deployment.node().pid),
          redis: info(redis, 'used_memory:'),
          keys: info(redis, 'db0:keys='),
        };
      };

      const empty = await watch();
      const clients: LightClient[] = [];
      while (clients.length < rooms) {
        const length = Math.min(JOINS_AT_ONCE, rooms - clients.length);
        const joins = Array.from({ length }, (_, index) => stage.join(`idle-${clients.length + index}`));
        clients.push(...(await Promise.all(joins)));
      }
      const full = await watch();
      for (const client of clients) client.check();
      if (full.keys < rooms)
        throw new Error(`Redis has ${full.keys} keys, so it does not know all ${rooms} rooms.`);
      return {
        commands: full.commands - empty.commands,
        hub: (full.hub - empty.hub) / 1000 / rooms,
        redis: (full.redis - empty.redis) / rooms,
      };
    };
  },
};

function info({ url }: Redis, label: string): number {
  const text = execFileSync('redis-cli', ['-u', url, 'info'], { encoding: 'utf8' });
  const value = new RegExp(`^${label}(\\d+)`, 'm').exec(text)?.[1];
  if (!value) throw new Error(`Redis does not report ${label}`);
  return Number(value);
}
