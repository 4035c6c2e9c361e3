import { setTimeout as sleep } from 'node:timers/promises';
import { Delivery } from '@weft/testbed/clients/delivery';
import { Typist } from '@weft/testbed/clients/typist';
import { residentBytes } from '@weft/testbed/servers/usage';
import { articleOf } from '../article.ts';
import { SETTLE_MS, scaled, type Workload } from '../workload.ts';

const COPIES = 200;

/** Open documents, each with the client that sent it and one that got it. Counts the server's own process. */
export const memory: Workload<'growth'> = {
  figures: { growth: { label: 'MB', target: 0.25 } },

  prepare({ recording, scale }) {
    const article = articleOf(recording).content;
    return async (stage) => {
      await sleep(SETTLE_MS);
      const before = residentBytes(stage.deployment.node().pid);
      const deliveries: Delivery[] = [];
      for (let index = 0; index < scaled(COPIES, scale); index++) {
        const typist = new Typist(await stage.join(`memory-${index}`), [article]);
        const delivery = new Delivery(await stage.join(`memory-${index}`), [typist]);
        deliveries.push(delivery);
        await typist.flood();
        await stage.delivered([delivery]);
      }
      await sleep(SETTLE_MS);
      const growth = (residentBytes(stage.deployment.node().pid) - before) / 1e6;
      // Fails if a link was lost meanwhile, which would have let the server drop the document.
      await stage.delivered(deliveries);
      deliveries.at(-1)?.checkContent();
      return { growth };
    };
  },
};
