import type { WeftDocument } from 'y-weft-client';

/** Edits that are still on their way belong in a version, and in what a restore or a revert works on. */
export async function saved(live: WeftDocument): Promise<void> {
  if (live.status.reason) throw live.status.reason;
  await live.whenSaved();
}
