import { WeftError } from '@weft/protocol';

export const notFound = (): WeftError => new WeftError('DOCUMENT_NOT_FOUND', 'There is no such document.');
export const deleted = (): WeftError => new WeftError('DOCUMENT_DELETED', 'The document has been deleted.');
export const locked = (): WeftError => new WeftError('DOCUMENT_LOCKED', 'The document is locked.');
export const displaced = (): WeftError =>
  new WeftError('SERVICE_UNAVAILABLE', 'The database has failed over. Open the document again.');

export const isOutage = (error: unknown): boolean =>
  error instanceof WeftError && error.kind === 'SERVICE_UNAVAILABLE';
