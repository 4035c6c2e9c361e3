import { Delivery } from '@weft/testbed/clients/delivery';
import { authorId } from '@weft/testbed/clients/edits';
import type { LightClient } from '@weft/testbed/clients/light-client';
import { Typist } from '@weft/testbed/clients/typist';
import { loopbackBytes } from '@weft/testbed/servers/usage';
import { recordedEdits, scaled, type Workload } from '../workload.ts';

const CLIENTS = 200;
const TYPISTS = 20;
const KEYS_PER_SECOND = 5;
const WARM_UP_KEYS = KEYS_PER_SECOND;
const KEYS = 6 * KEYS_PER_SECOND;

/** One large room, in which some type, and move their cursors with each key. */
export const crowd: Workload<'cpu' | 'frames' | 'wire'> = {
  figures: {
    cpu: { label: 'CPU ms', target: 0.33 },
    frames: { label: 'MB of frames to clients' },
    wire: { label: 'MB on the wire' },
  },

  prepare({ recording, scale }) {
    const size = scaled(CLIENTS, scale, 2);
    const scripts = Array.from({ length: Math.min(TYPISTS, size - 1) }, (_, author) =>
      recordedEdits(recording, WARM_UP_KEYS + KEYS, author),
    );
    return async (stage) => {
      const clients: LightClient[] = [];
      while (clients.length < size) clients.push(await stage.join('crowd'));
      const typists = scripts.map((edits, author) => new Typist(clients[author] as LightClient, edits));
      const deliveries = clients.map((reader) => new Delivery(reader, typists));
      const hasEveryCursor = (reader: LightClient): boolean =>
        typists.every(
          ({ client, sentAt }, author) =>
            client === reader || reader.presence.get(authorId(author)) === sentAt.length,
        );
      const type = async (keys: number): Promise<void> => {
        await Promise.all(
          typists.map((typist, author) =>
            typist.type(keys, {
              keysPerSecond: KEYS_PER_SECOND,
              phase: author / typists.length,
              afterKey: () => typist.moveCursor(author),
            }),
          ),
        );
        await stage.delivered(deliveries);
        await stage.until('every cursor to be delivered', () => clients.every(hasEveryCursor));
      };

      await type(WARM_UP_KEYS);
      const read = (): number => clients.reduce((sum, { bytesRead }) => sum + bytesRead, 0);
      const before = { frames: read(), wire: loopbackBytes() };
      const { cpu } = await stage.deployment.cpuDuring(() => type(KEYS));
      const bytes = { frames: (read() - before.frames) / 1e6, wire: (loopbackBytes() - before.wire) / 1e6 };
      for (const delivery of deliveries) delivery.checkContent();
      return { cpu, ...bytes };
    };
  },
};
