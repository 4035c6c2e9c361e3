import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expectText, textOf } from '@weft/testbed/clients/edits';
import type { LightClient } from '@weft/testbed/clients/light-client';
import { articleOf } from '../article.ts';
import { checkWholeAtSync, inLanes, storeCopies } from '../stored-copies.ts';
import { CPU_PARTS, SETTLE_MS, scaled, shortened, type Workload } from '../workload.ts';

const COPIES = 200;
const AT_A_TIME = 10;

/** After a restart, stored articles are opened, read and closed. */
export const browse: Workload<'cpu' | keyof typeof CPU_PARTS> = {
  figures: { cpu: { label: 'CPU ms', target: 0.2 }, ...CPU_PARTS },
  needs: 'storage',

  prepare({ recording, scale }) {
    const { content } = articleOf(recording);
    const text = textOf([content.bytes]);
    const documents = Array.from({ length: scaled(COPIES, scale) }, (_, index) => `browse-${index}`);
    return async (stage) => {
      await storeCopies(stage, documents, content);
      await stage.idleFor(shortened(SETTLE_MS, scale));

      let readers: LightClient[] = [];
      const cpu = await stage.deployment.cpuDuring(async () => {
        readers = await inLanes(AT_A_TIME, documents, async (document) => {
          const reader = await stage.join(document);
          stage.leave(reader);
          return reader;
        });
        // What a server does once a document is closed counts too.
        await sleep(shortened(SETTLE_MS, scale));
      });

      // Building a Y.Doc is slow, so readers that got the same bytes share one.
      const answers = new Map<string, Uint8Array[]>();
      for (const reader of readers) {
        await checkWholeAtSync(reader, content);
        const updates = reader.received.map(({ update }) => update);
        answers.set(createHash('sha256').update(Buffer.concat(updates)).digest('hex'), updates);
      }
      for (const updates of answers.values()) expectText("A reader's text", textOf(updates), text);
      return cpu;
    };
  },
};
