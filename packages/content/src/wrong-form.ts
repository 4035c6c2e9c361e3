import { WeftError } from '@weft/protocol';
import type { Shape } from './shape.ts';

const KINDS: Record<string, string> = {
  text: 'plain text, which takes text/plain',
  fragment: 'rich text, which takes text/markdown or ProseMirror JSON',
  map: 'a map, which takes a JSON object',
  array: 'an array, which takes a JSON array',
};

/** Says what a root is, and what can be written to it. */
export const wrongForm = ({ kind }: Shape): WeftError =>
  new WeftError('CONFLICT', `This root is ${KINDS[kind]}.`);
