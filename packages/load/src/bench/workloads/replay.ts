import { within } from '../../deadline.ts';
import { Delivery } from '../../delivery.ts';
import { Typist } from '../../typist.ts';
import { recordedEdits, scaled, type Workload } from '../workload.ts';

const EDITS = 137_000;

/** One client sends a frame for each edit without pause, until a second client has them all. */
export const replay: Workload<'wall'> = {
  figures: { wall: { label: 'wall ms', target: 0.2 } },

  prepare({ recording, scale }) {
    const edits = recordedEdits(recording, scaled(EDITS, scale));
    return async (stage) => {
      const typist = new Typist(await stage.join('replay'), edits);
      const delivery = new Delivery(await stage.join('replay'), [typist]);
      const start = performance.now();
      await within(stage.patienceMs, 'the server to take every edit', typist.flood());
      await stage.delivered([delivery]);
      delivery.checkContent();
      return { wall: delivery.lastArrival - start };
    };
  },
};
