import { scanUpdate } from '@weft/protocol';
import { authorDoc, expectText, keystrokes, take, textOf } from '@weft/testbed/clients/edits';
import type { LightClient } from '@weft/testbed/clients/light-client';
import { durations, percentile, record } from '@weft/testbed/statistics';
import * as Y from 'yjs';
import type { Question } from '../mock-app.ts';
import type { Stage } from '../stage.ts';
import { checkWholeAtSync, inLanes, storeCopies } from '../stored-copies.ts';
import { SETTLE_MS, scaled, shortened, type Workload } from '../workload.ts';

const DOCUMENTS = 100;
const JOINS_PER_DOCUMENT = 50;
const WARM_UP_JOINS_PER_DOCUMENT = 20;
const AT_A_TIME = 10;
/** The documents are short, so that sending them does not hide what it costs to let a client in. */
const KEYS = 1000;

interface Visit {
  readonly document: string;
  readonly token: string | undefined;
}

/**
 * Users join stored documents, sync and leave. Each has a token of its own, so no answer can be reused.
 * Run it on `weft`, `weft-jwt` and `weft-auth-url` to see what each kind of access control costs.
 */
export const join: Workload<'server' | 'cpu' | 'p50' | 'p99'> = {
  figures: {
    server: { label: 'CPU ms of the server per join' },
    cpu: { label: 'CPU ms per join, with the stores' },
    p50: { label: 'p50 ms to sync' },
    p99: { label: 'p99 ms to sync' },
  },
  needs: 'storage',
  onRequest: true,

  prepare({ recording, scale }) {
    const doc = authorDoc(0);
    take(keystrokes(recording, doc), KEYS);
    const content = scanUpdate(Y.encodeStateAsUpdate(doc));
    const text = textOf([content.bytes]);
    const documents = Array.from({ length: scaled(DOCUMENTS, scale) }, (_, index) => `join-${index}`);

    return async (stage) => {
      await storeCopies(stage, documents, content);
      const { app, tokenFor } = stage.deployment.node();
      const planVisits = (group: string, perDocument: number): Promise<Visit[]> =>
        Promise.all(
          Array.from({ length: documents.length * perDocument }, async (_, index) => ({
            document: documents[index % documents.length] as string,
            token: await tokenFor?.(`${group}-${index}`),
          })),
        );
      const warmUp = await planVisits('early', WARM_UP_JOINS_PER_DOCUMENT);
      const visits = await planVisits('user', JOINS_PER_DOCUMENT);

      // This brings the documents into memory. `browse` measures reading them from Postgres.
      await joinAll(stage, warmUp);
      await stage.idleFor(shortened(SETTLE_MS, scale));

      let joins: Joined[] = [];
      const { server, cpu } = await stage.deployment.cpuDuring(async () => {
        joins = await joinAll(stage, visits);
      });

      const waits = durations();
      for (const { client, ms } of joins) {
        await checkWholeAtSync(client, content);
        expectText("A client's text", textOf(client.received.map(({ update }) => update)), text);
        record(waits, ms);
      }
      if (app) checkAskedOnceEach(app.questions, [...warmUp, ...visits]);
      return {
        server: server / visits.length,
        cpu: cpu / visits.length,
        p50: percentile(waits, 50) as number,
        p99: percentile(waits, 99) as number,
      };
    };
  },
};

interface Joined {
  readonly client: LightClient;
  /** From dialling until it was synced. */
  readonly ms: number;
}

function joinAll(stage: Stage, visits: readonly Visit[]): Promise<Joined[]> {
  return inLanes(AT_A_TIME, visits, async ({ document, token }) => {
    const start = performance.now();
    const client = await stage.join(document, 0, token);
    const ms = performance.now() - start;
    stage.leave(client);
    return { client, ms };
  });
}

function checkAskedOnceEach(questions: readonly Question[], visits: readonly Visit[]): void {
  if (questions.length !== visits.length)
    throw new Error(`The app was asked ${questions.length} times for ${visits.length} joins.`);
  const asked = new Map(questions.map(({ token, document }) => [token, document]));
  const missed = visits.find(({ token = '', document }) => asked.get(token) !== document);
  if (missed) throw new Error(`The app was not asked whether ${missed.token} may open ${missed.document}.`);
}
