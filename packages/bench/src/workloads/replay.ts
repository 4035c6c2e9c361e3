import { Delivery } from '@weft/testbed/clients/delivery';
import { Typist } from '@weft/testbed/clients/typist';
import { within } from '@weft/testbed/deadline';
import { recordedEdits, scaled, type Workload } from '../workload.ts';

const EDITS = 137_000;
/** Hocuspocus reads without bound, and with all the edits in its queue it slows until it drops the client. */
const WINDOW = 10_000;

/** One client sends a frame for each edit without pause, until a second client has them all. */
export const replay: Workload<'wall'> = {
  figures: { wall: { label: 'wall ms', target: 0.15 } },

  prepare({ recording, scale }) {
    const edits = recordedEdits(recording, scaled(EDITS, scale));
    return async (stage) => {
      const typist = new Typist(await stage.join('replay'), edits);
      const delivery = new Delivery(await stage.join('replay'), [typist]);
      const start = performance.now();
      const ready = () => stage.until('the server to catch up', () => delivery.outstanding() < WINDOW);
      await within(stage.patienceMs, 'the server to take every edit', typist.flood(ready));
      await stage.delivered([delivery]);
      delivery.checkContent();
      return { wall: delivery.lastArrival - start };
    };
  },
};
