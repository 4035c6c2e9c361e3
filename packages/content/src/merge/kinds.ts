import type { Node } from '../node.ts';

// What the merge knows about each kind of block. In a block of any other kind, it changes only the words.

const LISTS = ['bulletList', 'orderedList', 'taskList'];
const ITEMS = ['listItem', 'taskItem'];
const CELLS = ['tableHeader', 'tableCell'];
const FAMILIES = [['paragraph', 'heading'], LISTS, ITEMS, CELLS];

/** Blocks of one family can become each other. */
export const familyOf = ({ type }: Node): string =>
  FAMILIES.find((family) => family.includes(type))?.[0] ?? type;

/** Whether a block's children cannot be shown alone, and each is shown as exactly one child. */
export const isCollection = ({ type }: Node): boolean => [...LISTS, 'table', 'tableRow'].includes(type);

/** Whether a block holds blocks of any kind. */
export const isContainer = ({ type }: Node): boolean =>
  ['blockquote', 'footnoteDefinition', ...ITEMS, ...CELLS].includes(type);

export const isItem = ({ type }: Node): boolean => ITEMS.includes(type);

export const isBlank = (node: Node | undefined): boolean =>
  node?.type === 'paragraph' && !node.content?.length;

export const isSpanning = ({ attrs }: Node): boolean =>
  Number(attrs?.colspan) > 1 || Number(attrs?.rowspan) > 1;
