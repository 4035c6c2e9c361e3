import { setTimeout as sleep } from 'node:timers/promises';
import { Delivery } from '@weft/testbed/clients/delivery';
import { expectText, textOf } from '@weft/testbed/clients/edits';
import { Typist } from '@weft/testbed/clients/typist';
import { durations, percentile, record } from '@weft/testbed/statistics';
import { articleOf, enlarge } from '../article.ts';
import { checkWholeAtSync, inLanes, storeCopies } from '../stored-copies.ts';
import { CPU_PARTS, type Input, SETTLE_MS, scaled, shortened, type Workload } from '../workload.ts';

const DOCUMENTS = 100;
const KEYS_PER_SECOND = 5;
const REST_MS = 20_000;
const WAL = "MB written to Postgres's WAL";

type Steady = Workload<'cpu' | 'wal' | 'p99' | keyof typeof CPU_PARTS>;

interface Variant {
  readonly seconds: number;
  readonly nodes: number;
  /** How many times each document holds the article. */
  readonly articles: number;
  /** How long the server must have been idle before the rest begins. */
  readonly idleMs: number;
}

const USUAL: Variant = { seconds: 45, nodes: 1, articles: 1, idleMs: SETTLE_MS };

/** Stored articles with three clients each, of which one types for long enough that saving counts. */
export const steady: Steady = {
  figures: {
    cpu: { label: 'CPU ms', target: 0.3 },
    ...CPU_PARTS,
    wal: { label: WAL, target: 0.1 },
    p99: { label: 'p99 ms', target: 0.1 },
  },
  prepare: (input) => prepare(input, USUAL),
};

/** For 15 minutes, so that work which a server puts off falls inside it. */
export const steadyLong: Steady = {
  ...steady,
  onRequest: true,
  prepare: (input) => prepare(input, { ...USUAL, seconds: 15 * 60 }),
};

/** Each document's three clients are on three nodes. */
export const spread: Steady = {
  figures: {
    cpu: { label: 'CPU ms' },
    ...CPU_PARTS,
    wal: { label: WAL, versus: { workload: 'steady', atMost: 1.3 } },
    p99: { label: 'p99 ms' },
  },
  cluster: { nodes: 3 },
  prepare: (input) => prepare(input, { ...USUAL, nodes: 3 }),
};

/** Documents ten times as large. A server may pause for long between two such saves, so it must idle for longer. */
export const steadyLarge: Steady = {
  figures: {
    cpu: { label: 'CPU ms', versus: { workload: 'steady', atMost: 1.5 } },
    ...CPU_PARTS,
    wal: { label: WAL },
    p99: { label: 'p99 ms' },
  },
  cluster: { nodes: 1 },
  prepare: (input) => prepare(input, { ...USUAL, articles: 10, idleMs: 15_000 }),
};

function prepare({ recording, scale }: Input, variant: Variant): ReturnType<Steady['prepare']> {
  const article = articleOf(recording);
  const content = enlarge(article.content, variant.articles);
  const edits = article.nextKeys(Math.ceil(shortened(variant.seconds, scale) * KEYS_PER_SECOND));
  const endText = textOf([content, ...edits].map(({ bytes }) => bytes));
  const documents = Array.from({ length: scaled(DOCUMENTS, scale) }, (_, index) => `steady-${index}`);

  return async (stage) => {
    const { deployment } = stage;
    const keepsDocuments = deployment.contender.dialect !== 'relay';
    if (keepsDocuments) await storeCopies(stage, documents, content);
    const rooms = await inLanes(4, documents, async (document, index) => {
      const join = (seat: number) => stage.join(document, (index + seat) % variant.nodes);
      const [writer, ...readers] = await Promise.all([join(0), join(1), join(2)]);
      if (keepsDocuments) for (const reader of readers) await checkWholeAtSync(reader, content);
      const typist = new Typist(writer, edits);
      return { typist, deliveries: readers.map((reader) => new Delivery(reader, [typist])) };
    });
    const deliveries = rooms.flatMap((room) => room.deliveries);
    await stage.delivered(deliveries);
    await stage.idleFor(shortened(variant.idleMs, scale));
    await sleep(shortened(REST_MS, scale));

    const walBefore = await deployment.walBytes();
    const cpu = await deployment.cpuDuring(async () => {
      await Promise.all(
        rooms.map(({ typist }, index) =>
          typist.type(edits.length, { keysPerSecond: KEYS_PER_SECOND, phase: index / rooms.length }),
        ),
      );
      await stage.delivered(deliveries);
    });
    const wal = ((await deployment.walBytes()) - walBefore) / 1e6;

    // Every reader has every clock and deletion. Building a Y.Doc is slow, so the text of a few is read.
    const sample = new Set([0, deliveries.length >> 1, deliveries.length - 1]);
    for (const { reader } of deliveries.filter((_, index) => sample.has(index))) {
      const received = reader.received.map(({ update }) => update);
      expectText(
        "A reader's text",
        textOf(keepsDocuments ? received : [content.bytes, ...received]),
        endText,
      );
    }
    const waits = durations();
    for (const delivery of deliveries) for (const ms of delivery.waits()) record(waits, ms);
    return { ...cpu, wal, p99: percentile(waits, 99) ?? Number.NaN };
  };
}
