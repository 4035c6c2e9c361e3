import { WeftError } from '@weft/protocol';
import type { ClientIds } from '../rooms/client-ids.ts';
import type { EditCounter } from '../rooms/edit-counter.ts';
import type { Registry } from '../rooms/registry.ts';
import { EDIT_MS, type Room } from '../rooms/room.ts';
import type { Settings } from '../settings.ts';
import { atMost, within } from '../timing/deadline.ts';
import type { Workers } from '../workers/workers.ts';
import { conditionFailed } from './conditions.ts';
import { type Call, noContent } from './route.ts';

const COUNT_WAIT_MS = 500;

export interface WritingParts {
  readonly registry: Registry;
  readonly workers: Workers;
  readonly clientIds: ClientIds;
  readonly editCounter: EditCounter;
  readonly settings: Pick<
    Settings,
    'autoCreate' | 'maxDocumentBytes' | 'maxDocumentItems' | 'maxMessageBytes' | 'maxNesting'
  >;
}

/** Answers a write once it is logged. With `beforeCreating`, which may refuse, a missing document is created. */
export async function write(
  { registry, editCounter, settings }: WritingParts,
  { address, grant, header }: Call,
  work: (room: Room) => Promise<void> | undefined,
  beforeCreating?: () => unknown,
): Promise<Response> {
  const inTime = (room: Room): Promise<void> =>
    within(EDIT_MS, Promise.resolve(work(room)), 'The write is not confirmed yet. Send it again.');
  try {
    await registry.use(address, undefined, inTime);
  } catch (error) {
    if (!beforeCreating || !(error instanceof WeftError) || error.kind !== 'DOCUMENT_NOT_FOUND') throw error;
    if (header('if-match') !== undefined) throw settings.autoCreate ? conditionFailed(error.message) : error;
    await beforeCreating();
    await registry.use(address, { owner: grant.sub }, inTime);
  }
  await atMost(COUNT_WAIT_MS, editCounter.flush());
  return noContent();
}
