import type { WeftDocument } from 'y-weft-client';

/** Waits until the hub has our edits, so that a new version, a restore or a revert includes them. Throws if it cannot get them now. */
export async function saved(live: WeftDocument): Promise<void> {
  if (live.status.reason) throw live.status.reason;
  await live.whenSaved();
}
