import { WeftError } from '@weft/protocol';
import type { Shape } from '../../shape.ts';
import { FILES, prop, showsChildren } from './read.ts';

const STRUCTURE = ['blockGroup', 'blockContainer', 'tableRow', 'tableCell', 'tableHeader', 'tableParagraph'];
/** Nodes that Tiptap has and BlockNote has not. Any other name may be the app's own. */
const FOREIGN = [
  'bulletList',
  'orderedList',
  'taskList',
  'listItem',
  'taskItem',
  'blockquote',
  'horizontalRule',
];
const TEXTBLOCKS = ['paragraph', 'heading', 'tableParagraph'];
const EMPTY = ['divider', 'image', 'hardBreak', ...FILES];

const isTextblock = (name: string): boolean => TEXTBLOCKS.includes(name) || showsChildren(name);
const isContent = ({ name }: Shape): boolean =>
  name !== undefined && ![...STRUCTURE, ...FOREIGN, 'hardBreak'].includes(name);
const isInline = (shape: Shape): boolean => {
  const { name = 'hardBreak' } = shape;
  const isBlock = isTextblock(name) || [...EMPTY, 'codeBlock', 'table'].includes(name);
  return name === 'hardBreak' || (isContent(shape) && !isBlock);
};

/** Says what a node must hold, if the node lacks that. Otherwise returns undefined. */
function lack(shape: Shape): string | undefined {
  const { name = '', items = [] } = shape;
  const unless = (holds: boolean, rule: string): string | undefined => (holds ? undefined : rule);
  const only = (...names: string[]): string | undefined =>
    unless(
      items.length > 0 && items.every((item) => names.includes(item.name ?? '')),
      `one or more of ${names.join(', ')}`,
    );
  switch (name) {
    case 'blockGroup':
      return only('blockContainer', 'columnList');
    case 'blockContainer': {
      const [content, group, third] = items;
      const fits =
        content !== undefined && isContent(content) && !third && (!group || group.name === 'blockGroup');
      return unless(
        fits && Boolean(prop(shape, 'id')),
        "an id, one of BlockNote's blocks, and at most one blockGroup",
      );
    }
    case 'table':
      return only('tableRow');
    case 'tableRow':
      return only('tableCell', 'tableHeader');
    case 'tableCell':
    case 'tableHeader':
      return only('tableParagraph');
    case 'codeBlock':
      return unless(
        items.every(({ runs }) => runs),
        'only text',
      );
    default:
      if (EMPTY.includes(name)) return unless(items.length === 0, 'no content');
      return unless(!isTextblock(name) || items.every(isInline), 'only inline content');
  }
}

/** Refuses new or changed nodes that BlockNote would delete. JSON, unlike Markdown, can ask for any. */
export function checkBlockNote({ items = [] }: Shape): void {
  for (const shape of items.filter(({ source }) => !source)) {
    const rule = lack(shape);
    if (rule)
      throw new WeftError(
        'CONFLICT',
        `This root is a BlockNote document, in which a ${shape.name} must have ${rule}.`,
      );
    checkBlockNote(shape);
  }
}
