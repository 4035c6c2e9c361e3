import type { Credits, Update } from '@weft/protocol';
import type { DocumentKey } from '../store/address.ts';
import type { History } from '../store/history.ts';
import type { Repairs } from '../store/repairs.ts';
import type { Folded } from '../workers/fold.ts';
import { pack } from '../workers/packed.ts';
import type { Workers } from '../workers/workers.ts';
import type { Content } from './content.ts';

export interface FoldingParts {
  readonly workers: Workers;
  readonly repairs: Repairs;
  readonly history: History;
}

export interface FoldedContent extends Omit<Folded, 'rest'> {
  /** The ids that the snapshot lacks on purpose, because they were set aside or dropped. */
  readonly leftOut: Update[];
}

/** Makes a document's next snapshot: the tail is folded in, and the updates that an admin has dropped are left out. */
export async function foldContent(
  { workers, repairs }: Omit<FoldingParts, 'history'>,
  key: DocumentKey,
  snapshotAndTail: Content['parts'],
): Promise<FoldedContent> {
  const folded = await workers.fold(...snapshotAndTail);
  const leftOut = await Promise.all(folded.setAside.map(({ bytes }) => workers.scan(bytes)));
  const dropped = folded.waiting ? await repairs.dropped(key) : [];
  if (dropped.length === 0) return { ...folded, leftOut };
  const { snapshot, waiting, ids } = await workers.runInBackground(
    'discard',
    folded.snapshot.bytes,
    pack(dropped),
  );
  return { ...folded, snapshot, waiting, leftOut: [...leftOut, ids] };
}

/** Makes a document's next snapshot, and the credits that are to be stored with it. */
export async function foldDocument(
  parts: FoldingParts,
  key: DocumentKey,
  { content, recentCredits }: { readonly content: Content; readonly recentCredits: Credits },
): Promise<FoldedContent & { readonly credits: Uint8Array }> {
  // Taken at the same moment, so that the credits cover exactly this content.
  const [snapshotAndTail, recent] = [content.parts, recentCredits.encode()];
  const stored = await parts.history.credits(key);
  const folded = await foldContent(parts, key, snapshotAndTail);
  const credits =
    stored.length > 0
      ? await parts.workers.runInBackground('mergeCredits', pack([...stored, recent]))
      : recent;
  return { ...folded, credits };
}
