import { isSource, sourceBlock } from '../markdown/source.ts';
import { attributePlace, changed, inlineText, type Node, PLACE } from '../node.ts';
import { withHeadingIds } from './milkdown/heading-ids.ts';
import type { FitTools, Schema } from './prosemirror/schema.ts';
import { asTask, joinTasks, splitTasks } from './prosemirror/tasks.ts';
import {
  isUnedited,
  mapEdited,
  mapNodes,
  withAttrs,
  withContent,
  withoutOffsets,
} from './prosemirror/tree.ts';

const ITEM = { name: 'list_item', attrs: { label: '•', listType: 'bullet', spread: false, checked: null } };
const LIST = { name: 'bullet_list', attrs: { spread: false } };
/** Milkdown takes a missing alignment for "left", and an empty one for none. */
const CELL = {
  attrs: { colspan: 1, rowspan: 1, colwidth: null, align: '' },
  renamed: { align: 'alignment' },
};
const OWN = ['strong.marker', 'bullet_list.spread', 'ordered_list.spread'];

/** Milkdown's commonmark and gfm presets. */
export const milkdown: Schema = {
  name: 'milkdown',
  title: 'a Milkdown document',
  types: {
    paragraph: {},
    heading: { attrs: { level: 1, id: '' } },
    blockquote: {},
    codeBlock: { name: 'code_block', attrs: { language: '' } },
    horizontalRule: { name: 'hr' },
    hardBreak: { name: 'hardbreak', attrs: { isInline: false } },
    image: { attrs: { src: '', alt: '', title: '' } },
    bulletList: LIST,
    orderedList: { name: 'ordered_list', attrs: { start: 1, spread: false }, renamed: { start: 'order' } },
    listItem: ITEM,
    taskList: LIST,
    taskItem: ITEM,
    table: {},
    tableHeaderRow: { name: 'table_header_row' },
    tableRow: { name: 'table_row' },
    tableHeader: { name: 'table_header', ...CELL },
    tableCell: { name: 'table_cell', ...CELL },
    footnoteDefinition: { name: 'footnote_definition', attrs: { label: '' } },
    footnoteReference: { name: 'footnote_reference', attrs: { label: '' } },
    bold: { name: 'strong', attrs: { marker: '*' } },
    italic: { name: 'emphasis', attrs: { marker: '*' } },
    strike: { name: 'strike_through' },
    code: { name: 'inlineCode' },
    link: { attrs: { href: '', title: null } },
  },
  always: [...OWN, 'heading.id', 'code_block.language', 'image.alt', 'image.title'],
  claims: (usage) => [...OWN, 'html.value'].some((path) => usage.has(path)),
  images: 'inline',
  read,
  fit,
  write(blocks) {
    const footnotes = new Set<unknown>();
    mapNodes(blocks, (node) => {
      if (node.type === 'footnoteDefinition') footnotes.add(node.attrs?.label);
      return node;
    });
    return mapEdited(joinTasks(blocks), (node) => write(node, footnotes));
  },
  derive: withHeadingIds,
};

function read(node: Node, parent: string): Node | Node[] {
  const { type, attrs = {}, content = [] } = node;
  switch (type) {
    case 'heading':
      // A heading's id comes from its text, so a change of words must go through `write`.
      return withoutOffsets(node);
    case 'paragraph': {
      const html = content.length === 1 && content[0]?.type === 'html' ? content[0].label : undefined;
      const isInCell = parent === 'tableHeader' || parent === 'tableCell';
      if (!html || isInCell) return node;
      const block = sourceBlock(html);
      return {
        ...node,
        ...block,
        content: block.content?.map((text) => ({ ...text, [PLACE]: content[0]?.[PLACE] })),
      };
    }
    case 'html':
      return { ...node, label: String(attrs.value ?? ''), [PLACE]: attributePlace(node, 'value') };
    case 'footnoteReference':
      return { ...node, label: `[^${attrs.label}]`, [PLACE]: attributePlace(node, 'label') };
    case 'hardBreak':
      return attrs.isInline ? { ...node, type: 'softBreak', label: '\n' } : node;
    case 'listItem':
      return typeof attrs.checked === 'boolean' ? { ...node, type: 'taskItem' } : node;
    case 'bulletList':
      return splitTasks(node);
    case 'tableHeaderRow':
      return { ...node, type: 'tableRow' };
    default:
      return node;
  }
}

function fit(blocks: Node[], { parse }: FitTools): Node[] {
  return mapNodes(blocks, (node) => {
    const { type, content = [] } = node;
    // The vocabulary has no numbered tasks, so the parser leaves their boxes in the text.
    if (type === 'orderedList') return withContent(node, content.map(asTask));
    if (isSource(node)) return asFootnotes(inlineText(content), parse) ?? node;
    if (type !== 'table' || content.length > 1) return node;
    // A table needs a row below its header.
    const cells = content[0]?.content?.map((cell) => ({
      ...cell,
      type: 'tableCell',
      content: [{ type: 'paragraph' }],
    }));
    return { ...node, content: [...content, { type: 'tableRow', content: cells }] };
  });
}

function asFootnotes(source: string, parse: FitTools['parse']): Node[] | undefined {
  const [before, ...parts] = source.split(/^\[\^([^\]\s]+)\]: */m);
  if (before !== '' || parts.length === 0) return undefined;
  return parts.flatMap((label, at) => {
    if (at % 2 === 1) return [];
    const markdown = parts[at + 1]?.replace(/^( {4}|\t)/gm, '') ?? '';
    const blocks = parse(markdown);
    const content = blocks.length > 0 ? blocks : [{ type: 'paragraph' }];
    return { type: 'footnoteDefinition', attrs: { label }, content };
  });
}

function write(node: Node, footnotes: ReadonlySet<unknown>): Node {
  const { type, attrs = {}, content = [] } = node;
  switch (type) {
    case 'paragraph':
    case 'heading':
      return withContent(
        node,
        content.flatMap((child) => withAtoms(child, footnotes)),
      );
    case 'codeBlock': {
      const value = inlineText(content);
      if (!isSource(node) || !value.startsWith('<')) return node;
      return { type: 'paragraph', content: [{ type: 'html', attrs: { value } }] };
    }
    case 'bulletList':
    case 'taskList':
    case 'orderedList': {
      // Milkdown numbers the items itself, and makes a list ordered if its first item says so.
      const kindOf = (at: number) =>
        type === 'orderedList'
          ? { listType: 'ordered', label: `${Number(attrs.start ?? 1) + at}.` }
          : { listType: 'bullet', label: '•' };
      return withContent(
        node,
        content.map((item, at) => withAttrs(item, kindOf(at))),
      );
    }
    case 'table': {
      const [header, ...rows] = content;
      if (!header || isUnedited(header)) return node;
      return changed(node, { content: [changed(header, { type: 'tableHeaderRow' }), ...rows] });
    }
    default:
      return node;
  }
}

/** In new text, a soft line break and a reference to a footnote become the nodes that Milkdown has for them. */
function withAtoms(node: Node, footnotes: ReadonlySet<unknown>): Node[] {
  if (node.text === undefined || node.marks?.length || isUnedited(node)) return [node];
  return node.text.split(/(\n|\[\^[^\]\s]+\])/).map((text) => {
    const label = /^\[\^(.+)\]$/.exec(text)?.[1];
    if (label && footnotes.has(label)) return { type: 'footnoteReference', attrs: { label } };
    return text === '\n' ? { type: 'hardBreak', attrs: { isInline: true } } : { ...node, text };
  });
}
