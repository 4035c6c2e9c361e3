import { deleted, notFound } from '../rooms/refusals.ts';
import type { Touches } from '../rooms/touches.ts';
import type { Address } from '../store/address.ts';
import type { Documents, StoredDocument } from '../store/documents.ts';

export interface FindingParts {
  readonly documents: Documents;
  readonly touches: Touches;
}

/** A document's metadata, with this hub's latest edits counted. */
export async function find(
  { documents, touches }: FindingParts,
  address: Address,
  { evenDeleted = false } = {},
): Promise<StoredDocument> {
  await touches.flush();
  const document = await documents.find(address);
  if (!document) throw notFound();
  if (document.deleted && !evenDeleted) throw deleted();
  return document;
}
