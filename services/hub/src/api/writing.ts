import { WeftError } from '@weft/protocol';
import type { ClientIds } from '../rooms/client-ids.ts';
import type { EditCounter } from '../rooms/edit-counter.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Room } from '../rooms/room.ts';
import type { Settings } from '../settings.ts';
import type { Versions } from '../store/versions.ts';
import { atMost } from '../timing/deadline.ts';
import type { Change } from '../workers/deletion.ts';
import type { State } from '../workers/jobs.ts';
import type { Stored } from '../workers/packed.ts';
import type { Workers } from '../workers/workers.ts';
import { conditionFailed, conditionOf } from './conditions.ts';
import { editOnce } from './edit-once.ts';
import { type Call, noContent } from './route.ts';

const COUNT_WAIT_MS = 500;

export interface WritingParts {
  readonly registry: Registry;
  readonly workers: Workers;
  readonly clientIds: ClientIds;
  readonly editCounter: EditCounter;
  readonly versions: Versions;
  readonly settings: Pick<
    Settings,
    'autoCreate' | 'maxDocumentBytes' | 'maxDocumentItems' | 'maxMessageBytes' | 'maxNesting'
  >;
}

/**
 * Passes a room's snapshot and tail to `work`, so that a worker can build the document from them. Encoding the state
 * first would double the cost, so that is done only if the tail has an update that Yjs cannot apply.
 */
export function withContent<Result>(room: Room, work: (stored: Stored) => Promise<Result>): Promise<Result> {
  return work(room.content.parts).catch(async (error: WeftError) => {
    if (!error.details?.badTail) throw error;
    return work((await room.state()).bytes);
  });
}

/**
 * Runs a write, and answers once it is stored. If `beforeCreating` is given and does not throw, a missing document is
 * created.
 */
export async function write(
  { registry, editCounter, settings }: WritingParts,
  { address, grant, header }: Call,
  work: (room: Room) => Promise<void>,
  beforeCreating?: () => unknown,
): Promise<Response> {
  try {
    await registry.use(address, undefined, work);
  } catch (error) {
    if (!beforeCreating || !(error instanceof WeftError) || error.kind !== 'DOCUMENT_NOT_FOUND') throw error;
    if (header('if-match') !== undefined) throw settings.autoCreate ? conditionFailed(error.message) : error;
    await beforeCreating();
    await registry.use(address, { owner: grant.sub }, work);
  }
  await atMost(COUNT_WAIT_MS, editCounter.flush());
  return noContent();
}

/**
 * Writes a change that is computed from the document's state. Before a large deletion, that state is saved as a
 * version, in the same transaction.
 */
export function writeChange(
  { versions }: WritingParts,
  call: Call,
  room: Room,
  make: (state: () => Promise<State>) => Promise<Change | undefined>,
): Promise<void> {
  const user = call.grant.sub;
  let bytes: Uint8Array | undefined;
  return editOnce(room, {
    user,
    check: conditionOf(call),
    async make(state) {
      const change = await make(state);
      bytes = change?.deletesMuch ? (await state()).bytes : undefined;
      return change;
    },
    async before(sql, document) {
      if (bytes) await versions.saveBefore('Before a large deletion', { document, bytes, user }, sql);
    },
  });
}
