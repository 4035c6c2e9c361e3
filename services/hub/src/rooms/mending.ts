import { setTimeout as sleep } from 'node:timers/promises';
import { placeholder, WeftError } from '@weft/protocol';
import type { Waiting } from '../workers/waiting.ts';
import { type FoldingParts, foldContent } from './folding.ts';
import { EDIT_MS, type Room } from './room.ts';

const RETRY_MS = 200;

/** Makes a new snapshot, even if the tail is empty. Returns false if other hubs kept compacting until the deadline. */
export async function compactNow(room: Room): Promise<boolean> {
  for (const deadline = Date.now() + EDIT_MS; Date.now() < deadline; await sleep(RETRY_MS)) {
    room.compactSoon();
    if ((await room.compact()).is === 'done') return true;
  }
  return false;
}

/** Finds the updates in a document that wait for a missing one, and records their size. */
export async function findWaiting(parts: FoldingParts, room: Room): Promise<Waiting | undefined> {
  const { waiting } = await foldContent(parts, room.key, room.content.parts);
  await room.recordWaiting(waiting);
  return waiting;
}

/** Drops the updates that wait for a missing one. Resolves once the document's snapshot no longer has them. */
export async function dropWaiting(parts: FoldingParts, room: Room): Promise<void> {
  await room.replica.readWhole();
  const waiting = await findWaiting(parts, room);
  if (!waiting) return;
  await parts.repairs.dropWaiting(room.key, placeholder(waiting.update).bytes);
  if (await compactNow(room)) return;
  throw new WeftError(
    'SERVICE_UNAVAILABLE',
    'Another hub is compacting the document. The waiting updates will be dropped shortly.',
  );
}
