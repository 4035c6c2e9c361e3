import { setTimeout as sleep } from 'node:timers/promises';
import { scanUpdate } from '@weft/protocol';
import * as Y from 'yjs';
import { Delivery } from '../../delivery.ts';
import { authorDoc, keystrokes, take } from '../../edits.ts';
import type { Recording } from '../../recording.ts';
import { Typist } from '../../typist.ts';
import { residentBytes } from '../../usage.ts';
import { SETTLE_MS, scaled, type Workload } from '../workload.ts';

const COPIES = 200;
const ARTICLE_BYTES = 330_000;
const MOST_KEYS = 2_000_000;

/** Open documents, each with the client that sent it and one that got it. Counts the server's own process. */
export const memory: Workload<'growth'> = {
  figures: { growth: { label: 'MB', target: 0.25 } },

  prepare({ recording, scale }) {
    const article = scanUpdate(writeArticle(recording));
    return async (stage) => {
      await sleep(SETTLE_MS);
      const before = residentBytes(stage.server.pid);
      const deliveries: Delivery[] = [];
      for (let index = 0; index < scaled(COPIES, scale); index++) {
        const typist = new Typist(await stage.join(`memory-${index}`), [article]);
        const delivery = new Delivery(await stage.join(`memory-${index}`), [typist]);
        deliveries.push(delivery);
        await typist.flood();
        await stage.delivered([delivery]);
      }
      await sleep(SETTLE_MS);
      const growth = (residentBytes(stage.server.pid) - before) / 1e6;
      // Fails if a link was lost meanwhile, which would have let the server drop the document.
      await stage.delivered(deliveries);
      deliveries.at(-1)?.checkContent();
      return { growth };
    };
  },
};

/** Types until the document, as one update, has reached the size. */
export function writeArticle(recording: Recording): Uint8Array {
  const doc = authorDoc(0);
  const keys = keystrokes(recording, doc);
  for (let typed = 0; typed < MOST_KEYS; ) {
    const article = Y.encodeStateAsUpdate(doc);
    if (article.length >= ARTICLE_BYTES) return article;
    // Encoding after each key would take minutes, so the steps shrink as the size nears.
    typed += take(keys, Math.ceil((ARTICLE_BYTES - article.length) / 50)).length;
  }
  throw new Error(`${recording.name} keeps too little of its text to make an article. Give another.`);
}
