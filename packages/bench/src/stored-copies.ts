import { Summary, scanUpdate, type Update } from '@weft/protocol';
import { Delivery } from '@weft/testbed/clients/delivery';
import type { LightClient } from '@weft/testbed/clients/light-client';
import { Typist } from '@weft/testbed/clients/typist';
import { Redis } from 'ioredis';
import type { Stage } from './stage.ts';

/** Works through the items, so many at a time. */
export async function inLanes<Item, Result>(
  lanes: number,
  items: readonly Item[],
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const lane = async (): Promise<void> => {
    for (const [index, item] of queue) results[index] = await work(item, index);
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  return results;
}

/** Sends the content to each document. A server with Postgres is then restarted, so that it has them there alone. */
export async function storeCopies(
  stage: Stage,
  documents: readonly string[],
  content: Update,
): Promise<void> {
  await inLanes(4, documents, async (document) => {
    const [writer, witness] = await Promise.all([stage.join(document), stage.join(document)]);
    const typist = new Typist(writer, [content]);
    await typist.flood();
    await stage.delivered([new Delivery(witness, [typist])]);
    stage.leave(writer);
    stage.leave(witness);
  });
  const { deployment } = stage;
  if (!deployment.postgres) return;
  await deployment.stopNodes();
  if (deployment.redis && (await largestKeyBytes(deployment.redis.url)) >= content.bytes.length)
    throw new Error('The server stopped with a document still in Redis.');
  await deployment.startNodes();
}

async function largestKeyBytes(url: string): Promise<number> {
  const redis = new Redis(url);
  try {
    // Weft's stream of events holds no content, and can outgrow a short document.
    const keys = (await redis.keys('*')).filter((key) => !key.endsWith(':events'));
    const sizes = await Promise.all(keys.map((key) => redis.memory('USAGE', key, 'SAMPLES', 0)));
    return Math.max(0, ...sizes.map(Number));
  } finally {
    redis.disconnect();
  }
}

/** Measuring ends when a client is synced, so a server must not say so early. */
export async function checkWholeAtSync({ received, synced }: LightClient, content: Update): Promise<void> {
  const held = new Summary(...received.slice(0, await synced).map(({ update }) => scanUpdate(update)));
  if (held.news(content)) throw new Error('A client was told that it was synced before it had the document.');
}
