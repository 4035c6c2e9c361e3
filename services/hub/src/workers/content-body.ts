import { checkNodes } from '@weft/content/node-limit';
import type { Replacement } from '@weft/content/write';
import { decodeSaved } from '@weft/protocol';
import { invalid } from '../input.ts';
import type { Settings } from '../settings.ts';
import { inflate, isGzip } from './gzip.ts';

export interface BodyLimits {
  readonly maxBytes: number;
  readonly maxNodes: number;
}

/** A node becomes about two Yjs items, so a body with more nodes would be refused anyway, after much work. */
export function bodyLimits(settings: Pick<Settings, 'maxMessageBytes' | 'maxDocumentItems'>): BodyLimits {
  return { maxBytes: settings.maxMessageBytes, maxNodes: Math.floor(settings.maxDocumentItems / 2) };
}

/** Reads text as it was saved, and returns its lines ended by LF. */
function decodeTextBody(body: Uint8Array, charset: string | undefined, maxBytes: number): string {
  const bytes = isGzip(body) ? inflate(body, maxBytes) : body;
  const text = decodeSaved(bytes, charset);
  const remedy = 'Save it as UTF-8, or name its charset, such as windows-1252.';
  if (text === undefined) throw invalid(`The text cannot be read as ${charset ?? 'UTF-8'}. ${remedy}`);
  // UTF-16 and UTF-32 can be valid as UTF-8. They then have a NUL beside each Latin letter.
  if (/^(?:\0{1,3}[^\0]){2}|^(?:[^\0]\0{1,3}){2}/.test(text))
    throw invalid(`The text seems to be UTF-16 or UTF-32. ${remedy}`);
  return text.replace(/\r\n?/g, '\n');
}

/** The text that is to replace a root. */
export function decodeContent(
  body: Uint8Array,
  form: Replacement['form'],
  charset: string | undefined,
  { maxBytes, maxNodes }: BodyLimits,
): string {
  const text = decodeTextBody(body, charset, maxBytes);
  checkNodes(text, form, maxNodes);
  return text;
}
