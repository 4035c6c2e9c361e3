import { checkNodes } from '@weft/content/node-limit';
import type { Replacement } from '@weft/content/write';
import type { Settings } from '../settings.ts';
import { decodeTextBody } from './body.ts';

export interface BodyLimits {
  readonly maxBytes: number;
  readonly maxNodes: number;
}

/** A node becomes about two Yjs items, so a body with more nodes would be refused anyway, after much work. */
export function bodyLimits(settings: Pick<Settings, 'maxMessageBytes' | 'maxDocumentItems'>): BodyLimits {
  return { maxBytes: settings.maxMessageBytes, maxNodes: Math.floor(settings.maxDocumentItems / 2) };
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
