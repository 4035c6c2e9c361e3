import type { EditCounter } from '../rooms/edit-counter.ts';
import { deleted, notFound } from '../rooms/refusals.ts';
import type { Address } from '../store/address.ts';
import type { Documents, StoredDocument } from '../store/documents.ts';

export interface FindingParts {
  readonly documents: Documents;
  readonly editCounter: EditCounter;
}

/** A document's metadata, with this hub's latest edits counted. */
export async function find(
  { documents, editCounter }: FindingParts,
  address: Address,
  { evenDeleted = false } = {},
): Promise<StoredDocument> {
  const flushed = await editCounter.flush();
  let document = await documents.find(address);
  if (document && flushed === 'blocked') {
    await editCounter.flushOne(document.key);
    document = await documents.find(address);
  }
  if (!document) throw notFound();
  if (document.deleted && !evenDeleted) throw deleted();
  return document;
}
