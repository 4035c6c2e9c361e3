import { WeftError } from './errors.ts';

declare const checked: unique symbol;

/** An id that has been checked and normalised. */
export type DocumentId = string & { readonly [checked]: true };

export const MAX_ID_LENGTH = 255;

function invalid(rule: string): WeftError {
  return new WeftError('INVALID_OPERATION', `A document id ${rule}.`);
}

export function parseDocumentId(text: string): DocumentId {
  const id = text.normalize('NFC');
  const { length } = [...id];
  if (length === 0 || length > MAX_ID_LENGTH) throw invalid(`must have 1 to ${MAX_ID_LENGTH} characters`);
  if (/[\p{Cc}\p{Cs}]/u.test(id))
    throw invalid('must not contain a control character or half a surrogate pair');
  if (id === '.' || id === '..') throw invalid('must not be "." or "..", which cannot be part of a URL');
  return id as DocumentId;
}

/** y-websocket puts room names in the URL unescaped, so a `%` that starts no escape is a literal percent sign. */
export function decodeDocumentId(encoded: string): DocumentId {
  const text = encoded.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      throw invalid('in a URL must be percent-encoded as UTF-8. Write a percent sign as %25');
    }
  });
  return parseDocumentId(text);
}

const SUBDOCUMENT = '#sub:';

/** The id under which a subdocument, at any depth, of a document is stored. */
export function subdocumentId(parent: string, guid: string): string {
  return `${rootOf(parent)}${SUBDOCUMENT}${guid}`;
}

/** The document whose access, lock and deletion govern this one: its parent, or itself. */
export function rootOf<Id extends string>(id: Id): Id {
  const end = id.indexOf(SUBDOCUMENT);
  return end > 0 ? (id.slice(0, end) as Id) : id;
}
