import { Delivery } from '@weft/testbed/clients/delivery';
import { Typist } from '@weft/testbed/clients/typist';
import { durations, percentile, record } from '@weft/testbed/statistics';
import { type Input, recordedEdits, scaled, type Workload } from '../workload.ts';

const DOCUMENTS = 300;
const KEYS_PER_SECOND = 10;
const WARM_UP_KEYS = 2 * KEYS_PER_SECOND;
const KEYS = 6 * KEYS_PER_SECOND;

type Typing = Workload<'cpu' | 'p99'>;

/** Many small rooms: in each, one client types and two read. */
export const typing: Typing = {
  figures: {
    cpu: { label: 'CPU ms', target: 0.33, targetOf: { 'weft-ws': 0.4 } },
    p99: { label: 'p99 ms', target: 1, orUnder: 15 },
  },
  prepare: (input) => prepare(input, 1),
};

/** The same on two nodes. Each has half of the writers, and the readers of the other half. */
export const crossing: Typing = {
  figures: { cpu: { label: 'CPU ms' }, p99: { label: 'p99 ms', orUnder: 20 } },
  cluster: { nodes: 2 },
  prepare: (input) => prepare(input, 2),
};

function prepare({ recording, scale }: Input, nodes: number): ReturnType<Typing['prepare']> {
  const edits = recordedEdits(recording, WARM_UP_KEYS + KEYS);
  return async (stage) => {
    const typists: Typist[] = [];
    const deliveries: Delivery[] = [];
    for (let index = 0; index < scaled(DOCUMENTS, scale); index++) {
      const join = (side: number) => stage.join(`typing-${index}`, (index + side) % nodes);
      const [writer, ...readers] = await Promise.all([join(0), join(1), join(1)]);
      const typist = new Typist(writer, edits);
      typists.push(typist);
      deliveries.push(...readers.map((reader) => new Delivery(reader, [typist])));
    }
    const type = async (keys: number): Promise<void> => {
      await Promise.all(
        typists.map((typist, index) =>
          typist.type(keys, { keysPerSecond: KEYS_PER_SECOND, phase: index / typists.length }),
        ),
      );
      await stage.delivered(deliveries);
    };

    await type(WARM_UP_KEYS);
    const { cpu } = await stage.deployment.cpuDuring(() => type(KEYS));
    for (const delivery of deliveries) delivery.checkContent();
    const waits = durations();
    for (const ms of deliveries.flatMap((delivery) => delivery.waits(WARM_UP_KEYS))) record(waits, ms);
    return { cpu, p99: percentile(waits, 99) ?? Number.NaN };
  };
}
