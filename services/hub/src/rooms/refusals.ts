import { checkItems, checkNesting, countItems, type Update, WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';

export const notFound = (): WeftError => new WeftError('DOCUMENT_NOT_FOUND', 'There is no such document.');
export const deleted = (): WeftError => new WeftError('DOCUMENT_DELETED', 'The document has been deleted.');
export const locked = (): WeftError => new WeftError('DOCUMENT_LOCKED', 'The document is locked.');
export const displaced = (): WeftError =>
  new WeftError('SERVICE_UNAVAILABLE', 'The database has failed over. Open the document again.');
export const tooLarge = (maxDocumentBytes: number): WeftError =>
  new WeftError(
    'OPERATION_REJECTED',
    `The document would be over ${maxDocumentBytes} bytes (MAX_DOCUMENT_BYTES).`,
  );

export const isOutage = (error: unknown): boolean =>
  error instanceof WeftError && error.kind === 'SERVICE_UNAVAILABLE';

export function checkMessageSize(
  text: string,
  { maxPresenceBytes }: Pick<Settings, 'maxPresenceBytes'>,
): void {
  if (Buffer.byteLength(text) > maxPresenceBytes)
    throw new WeftError('OPERATION_REJECTED', `A stateless message is over ${maxPresenceBytes} bytes.`);
}

/** Throws if even an empty document would refuse the update. This avoids creating a document for a write that fails. */
export function checkFirstUpdate(
  update: Update | undefined,
  {
    maxNesting,
    maxDocumentBytes,
    maxDocumentItems,
  }: Pick<Settings, 'maxNesting' | 'maxDocumentBytes' | 'maxDocumentItems'>,
): void {
  checkNesting(update?.nesting ?? 0, maxNesting);
  if (update && update.bytes.length > maxDocumentBytes) throw tooLarge(maxDocumentBytes);
  if (update) checkItems(countItems(update), maxDocumentItems);
}
