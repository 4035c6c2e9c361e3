import { setTimeout as sleep } from 'node:timers/promises';
import { create, real53 } from 'lib0/prng';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { contentOf, randomEdit } from '../../../../packages/protocol/test/random-edits.ts';
import { connect } from '../support/clients.ts';
import { hub, newDatabase, proxied } from '../support/hub.ts';

const first = Number(process.env.SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.RUNS ?? 4) }, (_, index) => first + index);

test.each(SEEDS)(
  'everyone converges, whatever is delayed, repeated, reordered or cut off (seed %i)',
  async (seed) => {
    const generator = create(seed);
    const random = () => real53(generator);
    const pick = (options) => options[Math.floor(random() * options.length)];

    const options = { databaseUrl: await newDatabase(), snapshotIntervalMs: 15, roomIdleMs: 0 };
    const hubs = [await hub({ ...options, transport: 'uws' }), await hub({ ...options, transport: 'ws' })];
    const links = await Promise.all(hubs.map(({ url }) => proxied(url)));
    const clients = [0, 1, 0, 1].map((side, index) => {
      const doc = new Y.Doc();
      doc.clientID = seed * 10 + index;
      return connect({ ws: `${links[side].url.replace('http', 'ws')}/ws` }, 'notes', { doc });
    });

    // A backend, whose updates arrive in any order and any number of times.
    const backend = new Y.Doc();
    backend.clientID = seed * 10 + 9;
    const made = [];
    backend.on('update', (update) => made.push(update));
    const put = async (update) => expect((await pick(hubs).put('notes', update)).status).toBe(204);
    await put(Uint8Array.of(0, 0));

    const steps = [
      ...Array(12).fill(() => randomEdit(pick(clients).doc, random)),
      () => randomEdit(backend, random),
      () => made.length > 0 && put(pick(made)),
      () => pick(clients).provider.ws?.terminate(),
      () => pick(links)[pick(['cut', 'freeze', 'heal', 'heal', 'heal'])](),
      () => pick(links).delay(random() * 20),
      () => sleep(random() * 40),
      () => sleep(random() * 40),
    ];
    for (let step = 0; step < 600; step++) await pick(steps)();
    for (const link of links) link.heal();
    for (const update of made.toReversed()) await put(update);

    const docs = clients.map(({ doc }) => doc);
    const same = (doc) => Y.equalSnapshots(Y.snapshot(doc), Y.snapshot(docs[0]));
    await expect.poll(async () => docs.every(same) && same(await hubs[0].doc('notes'))).toBe(true);
    expect((await hubs[0].sql('select revision::int from weft.documents'))[0].revision).toBeGreaterThan(0);

    for (const client of clients) client.leave();
    await Promise.all(hubs.map(({ close }) => close()));
    const stored = await (await hub({ databaseUrl: options.databaseUrl })).doc('notes');
    expect(Y.getState(stored.store, backend.clientID)).toBe(Y.getState(backend.store, backend.clientID));
    for (const doc of docs) expect(contentOf(doc)).toEqual(contentOf(stored));
    expect(await hubs[0].sql('select from weft.set_aside_updates')).toEqual([]);
  },
);
