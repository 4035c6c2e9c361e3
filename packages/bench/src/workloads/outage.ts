import { Delivery } from '@weft/testbed/clients/delivery';
import { Typist } from '@weft/testbed/clients/typist';
import type { FaultProxy } from '@weft/testbed/servers/fault-proxy';
import { healthOf } from '@weft/testbed/servers/hub-process';
import type { Redis } from '@weft/testbed/servers/redis';
import { recordedEdits, scaled, type Workload } from '../workload.ts';

const DOCUMENTS = 100;
const STEPS = 4;

/** Documents with a writer on one node and a reader on the other. Each figure is that of the slowest document. */
export const outage: Workload<'fallback' | 'healing'> = {
  figures: {
    fallback: { label: 's from Redis down to an edit across', orUnder: 2 },
    healing: { label: 's for a cut-off node to catch up', orUnder: 5 },
  },
  cluster: { nodes: 2, faults: true },

  prepare({ recording, scale }) {
    const edits = recordedEdits(recording, STEPS);
    return async (stage) => {
      const { nodes, links } = stage.deployment;
      const redis = stage.deployment.redis as Redis;
      const typists: Typist[] = [];
      const near: Delivery[] = [];
      const far: Delivery[] = [];
      for (let index = 0; index < scaled(DOCUMENTS, scale); index++) {
        const join = (node: number) => stage.join(`outage-${index}`, node);
        const typist = new Typist(await join(0), edits);
        typists.push(typist);
        near.push(new Delivery(await join(0), [typist]));
        far.push(new Delivery(await join(1), [typist]));
      }
      const type = async (readers: Delivery[]): Promise<void> => {
        await Promise.all(typists.map((typist) => typist.type(1, { keysPerSecond: 1 })));
        await stage.delivered(readers);
      };
      const secondsSince = (start: number): number =>
        (Math.max(...far.map(({ lastArrival }) => lastArrival)) - start) / 1000;
      const states = (): Promise<string[]> => Promise.all(nodes.map(({ url }) => redisState(url)));
      const noticed = () =>
        stage.until('a node to say that Redis is down', async () => (await states()).includes('down'));

      await type(far);
      await redis.stop('SIGKILL');
      await noticed();
      const noticedAt = performance.now();
      await type(far);
      const fallback = secondsSince(noticedAt);

      await redis.start();
      await stage.until('both nodes to use Redis', async () =>
        (await states()).every((state) => state === 'ok'),
      );
      const link = links[1] as FaultProxy;
      link.cut();
      await noticed();
      // This edit can cross only in a snapshot, after which its stream is trimmed. The next is only in Redis.
      await type(far);
      await type(near);
      if (far.every((delivery) => delivery.complete()))
        throw new Error('The node that was cut off missed nothing.');
      link.heal();
      const returnedAt = performance.now();
      await stage.delivered(far);
      for (const delivery of far) delivery.checkContent();
      return { fallback, healing: secondsSince(returnedAt) };
    };
  },
};

async function redisState(url: string): Promise<string> {
  return (await healthOf(new URL(url.replace('ws', 'http')).origin)).redis;
}
