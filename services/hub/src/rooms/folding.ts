import type { Update } from '@weft/protocol';
import type { DocumentKey } from '../store/address.ts';
import type { Repairs } from '../store/repairs.ts';
import type { Folded } from '../workers/fold.ts';
import { pack } from '../workers/packed.ts';
import type { Workers } from '../workers/workers.ts';
import type { Content } from './content.ts';

export interface FoldingParts {
  readonly workers: Workers;
  readonly repairs: Repairs;
}

export interface FoldedDocument extends Omit<Folded, 'rest'> {
  /** The ids that the snapshot lacks on purpose, because they were set aside or dropped. */
  readonly leftOut: Update[];
}

/** What the next snapshot of a document would be: its tail folded in, and without what an admin has dropped. */
export async function foldDocument(
  { workers, repairs }: FoldingParts,
  key: DocumentKey,
  content: Content,
): Promise<FoldedDocument> {
  const folded = await workers.fold(...content.parts);
  const leftOut = await Promise.all(folded.setAside.map(({ bytes }) => workers.scan(bytes)));
  const dropped = folded.waiting ? await repairs.dropped(key) : [];
  if (dropped.length === 0) return { ...folded, leftOut };
  const { snapshot, waiting, ids } = await workers.runInBackground(
    'discard',
    folded.snapshot.bytes,
    pack(dropped),
  );
  return { snapshot, waiting, setAside: folded.setAside, leftOut: [...leftOut, ids] };
}
