import { setTimeout as sleep } from 'node:timers/promises';
import { type Update, WeftError } from '@weft/protocol';
import type { Edit } from '../rooms/edit.ts';
import { isOutage } from '../rooms/refusals.ts';
import { EDIT_MS, type Room } from '../rooms/room.ts';
import { within } from '../timing/deadline.ts';

/** Less than the 60 s after which our client and most proxies stop waiting for an answer. */
const MAKE_MS = 45_000;
const RETRY_MS = 200;

/**
 * Writes an edit at most once. It rejects only if nothing was written, or with an error that says that the outcome is
 * unknown. That matters because a caller who is told to try again does so, and an `append` would then be applied twice.
 *
 * A commit whose connection breaks may have succeeded. So a retry first looks for its own update in the document. If
 * the first commit is still running, both claim the same turn, and only one of them can win.
 */
export async function editOnce(room: Room, edit: Edit): Promise<void> {
  const { user, check, credits } = edit;
  let made: Update | undefined;
  /** The updates whose transactions may have been committed. */
  const sent: Update[] = [];
  const landed = (): boolean => sent.some((update) => !room.content.news(update));
  const attempt: Edit = {
    user,
    credits,
    check: check && ((state) => (landed() ? undefined : check(state))),
    async make(state) {
      if (landed()) return undefined;
      const making = Promise.resolve(edit.make(state));
      made = await within(MAKE_MS, making, `The edit took over ${MAKE_MS / 1000} s. Nothing was written.`);
      return made;
    },
    async before(...input) {
      await edit.before?.(...input);
      sent.push(made as Update);
    },
  };

  try {
    return await room.edit(attempt);
  } catch (error) {
    if (sent.length === 0 || !isOutage(error)) throw error;
  }
  for (const deadline = Date.now() + EDIT_MS; ; await sleep(RETRY_MS)) {
    try {
      return await room.edit(attempt);
    } catch (error) {
      if (landed()) return;
      if (!isOutage(error) || Date.now() > deadline) throw outcomeUnknown(error);
    }
  }
}

function outcomeUnknown(cause: unknown): WeftError {
  return new WeftError(
    'SERVICE_UNAVAILABLE',
    'The database failed during the write, so the edit may or may not have been stored. Read the document to find out.',
    { cause, details: { outcome: 'unknown' } },
  );
}
