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

export interface FoldedDocument extends Omit<Folded, 'rest'> {
  readonly credits: Uint8Array;
  /** The ids that the snapshot lacks on purpose, because they were set aside or dropped. */
  readonly leftOut: Update[];
}

/** What the next snapshot of a document would be: its tail folded in, and without what an admin has dropped. */
export async function foldDocument(
  { workers, repairs, history }: FoldingParts,
  key: DocumentKey,
  { content, recentCredits }: { readonly content: Content; readonly recentCredits: Credits },
): Promise<FoldedDocument> {
  const [parts, recent] = [content.parts, recentCredits.encode()];
  const stored = await history.credits(key);
  const folded = await workers.fold(...parts);
  const credits =
    stored.length > 0 ? await workers.runInBackground('mergeCredits', pack([...stored, recent])) : recent;
  const leftOut = await Promise.all(folded.setAside.map(({ bytes }) => workers.scan(bytes)));
  const dropped = folded.waiting ? await repairs.dropped(key) : [];
  if (dropped.length === 0) return { ...folded, credits, leftOut };
  const { snapshot, waiting, ids } = await workers.runInBackground(
    'discard',
    folded.snapshot.bytes,
    pack(dropped),
  );
  return { ...folded, snapshot, waiting, credits, leftOut: [...leftOut, ids] };
}
