import type { Shape } from '../shape.ts';
import type { Editor } from './editor.ts';
import { paragraphsOf } from './unknown.ts';

/** Slate's binding keeps each element in a Y.XmlText, which embeds those of its children. */
const isElement = ({ kind, runs = [] }: Shape): boolean =>
  kind === 'xml-text' && runs.every(({ insert }) => typeof insert === 'string' || isElement(insert));

const holdsBlocks = ({ runs = [] }: Shape): boolean =>
  runs.length > 0 && runs.every(({ insert }) => typeof insert !== 'string');

/**
 * An open Slate editor keeps empty texts around inline elements, which Yjs does not store. If blocks then arrive
 * beside those, the editor removes the blocks.
 */
export const slateMisses = (have: Shape, want: Shape): boolean =>
  have.kind === 'xml-text' &&
  (holdsBlocks(have) !== holdsBlocks(want) ||
    have.entries?.get('type')?.value !== want.entries?.get('type')?.value);

/** Slate has no schema: each app names its own blocks. So they read as paragraphs, and only words can be written. */
export const slate: Editor = {
  name: 'slate',
  title: 'a Slate document',
  recognises: ({ kind, items = [] }) => kind === 'fragment' && items.length > 0 && items.every(isElement),
  read: paragraphsOf,
};
