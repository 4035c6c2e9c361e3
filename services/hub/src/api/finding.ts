import { WeftError } from '@weft/protocol';
import type { EditCounter } from '../rooms/edit-counter.ts';
import { deleted, notFound } from '../rooms/refusals.ts';
import type { Address, DocumentKey } from '../store/address.ts';
import type { Documents, StoredDocument } from '../store/documents.ts';
import type { Version, Versions } from '../store/versions.ts';

export interface FindingParts {
  readonly documents: Documents;
  readonly editCounter: EditCounter;
}

function existing(document: StoredDocument | undefined, evenDeleted: boolean): StoredDocument {
  if (!document) throw notFound();
  if (document.deleted && !evenDeleted) throw deleted();
  return document;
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
    await editCounter.flushOnly([document.key]);
    document = await documents.find(address);
  }
  return existing(document, evenDeleted);
}

/** Like `find`, for a caller that needs neither `version` nor `size`. It is cheaper while people type. */
export async function findUncounted(
  { documents }: Pick<FindingParts, 'documents'>,
  address: Address,
): Promise<StoredDocument> {
  return existing(await documents.find(address), false);
}

export const noSuchVersion = (): WeftError => new WeftError('NOT_FOUND', 'There is no such version.');

export async function findVersion(
  versions: Versions,
  key: DocumentKey,
  id: number,
): Promise<Version & { bytes: Uint8Array }> {
  const [[version], bytes] = await Promise.all([versions.list(key, 1, id + 1), versions.read(key, id)]);
  if (!version || !bytes) throw noSuchVersion();
  return { ...version, bytes };
}
