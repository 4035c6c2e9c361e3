import { setTimeout as sleep } from 'node:timers/promises';
import { scanUpdate, type Update } from '@weft/protocol';
import { Delivery } from '@weft/testbed/clients/delivery';
import { authorDoc, capture } from '@weft/testbed/clients/edits';
import type { LightClient } from '@weft/testbed/clients/light-client';
import { Typist } from '@weft/testbed/clients/typist';
import * as Y from 'yjs';
import { startBystander } from '../bystander.ts';
import { checkWholeAtSync } from '../stored-copies.ts';
import { recordedEdits, SETTLE_MS, scaled, type Workload } from '../workload.ts';

const JOINERS = 50;
const ENTRIES = 110_000;
const EDITS_PER_SECOND = 20;
/** The bystander's keys are the probes: a stall shorter than their interval may go unseen. */
const PROBES_PER_SECOND = 50;
/** Enough edits are prepared to outlast the wait for the joiners. */
const LONGEST_SECONDS = 200;

/** Clients all open a large document that is being edited, while a bystander types in another. */
export const storm: Workload<'cpu' | 'wait'> = {
  figures: {
    cpu: { label: 'CPU ms', target: 0.1 },
    wait: { label: "bystander's worst wait, ms", target: 0.02 },
  },
  needs: 'documents',

  prepare({ recording, scale }) {
    const { board, changes } = drawBoard();
    const probes = recordedEdits(recording, PROBES_PER_SECOND * LONGEST_SECONDS).map(({ bytes }) => bytes);
    return async (stage) => {
      const editor = new Typist(await stage.join('storm'), [board, ...changes]);
      const witness = new Delivery(await stage.join('storm'), [editor]);
      await editor.type(1, { keysPerSecond: EDITS_PER_SECOND });
      await stage.delivered([witness]);
      await sleep(SETTLE_MS);

      const bystander = await startBystander({
        server: stage.target(),
        patienceMs: stage.patienceMs,
        probes,
        keysPerSecond: PROBES_PER_SECOND,
      });
      const over = new AbortController();
      try {
        const editing = editor.type(changes.length, { keysPerSecond: EDITS_PER_SECOND, signal: over.signal });
        let joiners: LightClient[] = [];
        const { cpu } = await stage.deployment.cpuDuring(async () => {
          joiners = await Promise.all(
            Array.from({ length: scaled(JOINERS, scale) }, () => stage.join('storm')),
          );
          over.abort();
          await editing;
          await stage.until('the last edit to be delivered', () => witness.complete());
        });
        const wait = await bystander.worstWait();

        const deliveries = joiners.map((joiner) => new Delivery(joiner, [editor]));
        await stage.delivered(deliveries);
        for (const joiner of joiners) await checkWholeAtSync(joiner, board);
        deliveries.at(-1)?.checkContent();
        return { cpu, wait };
      } finally {
        over.abort();
        await bystander.close();
      }
    };
  },
};

/** A map of 4 MB, and changes to its entries. */
export function drawBoard(): { board: Update; changes: Update[] } {
  const doc = authorDoc(0);
  const shapes = doc.getMap('shapes');
  doc.transact(() => {
    for (let index = 0; index < ENTRIES; index++)
      shapes.set(`shape-${index}`, { x: index % 1000, y: index % 60, z: 0 });
  });
  const board = scanUpdate(Y.encodeStateAsUpdate(doc));
  const changes = Array.from({ length: EDITS_PER_SECOND * LONGEST_SECONDS }, (_, index) =>
    scanUpdate(capture(doc, () => shapes.set(`shape-${index}`, { x: -1, y: index, z: 0 }))),
  );
  return { board, changes };
}
