import { changed, groups, inlineText, type Node, ORIGIN } from '../node.ts';
import type { Schema } from './prosemirror/schema.ts';
import { asTask, joinTasks, splitTasks } from './prosemirror/tasks.ts';
import { hasMark, mapEdited, mapNodes, sliceText, withoutOffsets } from './prosemirror/tree.ts';

// This schema has no code language, tasks or strikethrough. Each is stored as the characters that Markdown
// writes it with, which the editor shows as they are: a fence around code, "[x] " and "~~".

const CELL = { colspan: 1, rowspan: 1, colwidth: null };

/** prosemirror-schema-basic with prosemirror-schema-list, and prosemirror-tables in a root that has a table. */
export const basic: Schema = {
  name: 'prosemirror',
  title: "a document in ProseMirror's basic schema",
  types: {
    paragraph: {},
    heading: { attrs: { level: 1 } },
    blockquote: {},
    codeBlock: { name: 'code_block' },
    horizontalRule: { name: 'horizontal_rule' },
    hardBreak: { name: 'hard_break' },
    image: { attrs: { src: '', alt: null, title: null } },
    bulletList: { name: 'bullet_list' },
    orderedList: { name: 'ordered_list', attrs: { start: 1 }, renamed: { start: 'order' } },
    listItem: { name: 'list_item' },
    taskList: { name: 'bullet_list' },
    taskItem: { name: 'list_item' },
    table: {},
    tableRow: { name: 'table_row' },
    tableHeader: { name: 'table_header', attrs: CELL },
    tableCell: { name: 'table_cell', attrs: CELL },
    bold: { name: 'strong' },
    italic: { name: 'em' },
    code: {},
    link: { attrs: { href: '', title: null } },
  },
  always: ['image.src', 'link.href'],
  images: 'inline',

  read(node) {
    if (node.type === 'codeBlock') return readFence(node);
    if (node.type === 'bulletList') return splitTasks({ ...node, content: node.content?.map(asTask) });
    return node.content?.some(({ text }) => text?.includes('~~')) ? readTildes(node) : node;
  },

  fit: (blocks, { asSource, usage }) =>
    usage.has('table')
      ? blocks
      : mapNodes(blocks, (node) => (node.type === 'table' ? asSource([node]) : node)),

  write: (blocks) =>
    mapEdited(joinTasks(blocks), (node) => {
      if (node.type === 'codeBlock') return writeFence(node);
      if (node.type === 'taskItem') return writeBox(node);
      return node.content?.some((child) => hasMark(child, 'strike')) ? writeTildes(node) : node;
    }),
};

const FENCED = /^(```(.*)\n)[\s\S]*\n```$/;

/** The app has added the attribute to its schema. */
const storesLanguage = (code: Node): boolean => Boolean(code[ORIGIN]?.shape.entries?.has('language'));

function readFence(code: Node): Node {
  const [text] = code.content ?? [];
  const [, opening, language] = FENCED.exec(text?.text ?? '') ?? [];
  if (storesLanguage(code)) return code;
  // New words could make it look fenced, which `writeFence` must see.
  if (!text || !opening) return withoutOffsets(code);
  const content = sliceText(text, opening.length, -'\n```'.length);
  return { ...code, attrs: { ...code.attrs, language: language || null }, content };
}

/** Code that looks fenced itself gets a fence too, so that its own is not taken off when it is read. */
function writeFence(code: Node): Node {
  const [language, text] = [code.attrs?.language, inlineText(code.content)];
  if (storesLanguage(code) || !(language || FENCED.test(text))) return code;
  return changed(code, { content: [{ type: 'text', text: `\`\`\`${language ?? ''}\n${text}\n\`\`\`` }] });
}

function writeBox(item: Node): Node {
  const [paragraph = { type: 'paragraph' }, ...blocks] = item.content ?? [];
  const box = { type: 'text', text: item.attrs?.checked ? '[x] ' : '[ ] ' };
  const boxed = writeTildes(changed(paragraph, { content: [box, ...(paragraph.content ?? [])] }));
  return changed(item, { content: [boxed, ...blocks] });
}

const STRUCK_OR_ONE = /~~[^\s~](?:[^~]*[^\s~])?~~|[\s\S]/g;

function readTildes(block: Node): Node {
  const nodes = block.content ?? [];
  const lengthOf = (node: Node): number => node.text?.length ?? 1;
  const prose = nodes.map(
    (node) => (hasMark(node, 'code') ? undefined : node.text) ?? '_'.repeat(lengthOf(node)),
  );
  // One letter for each character: plain, a tilde, or struck.
  const roles = prose
    .join('')
    .replace(STRUCK_OR_ONE, (match) => (match.length === 1 ? 'p' : `tt${'s'.repeat(match.length - 4)}tt`));
  let start = 0;
  const content = nodes.flatMap((node) => {
    const own = roles.slice(start, start + lengthOf(node));
    start += own.length;
    return [...own.matchAll(/p+|s+/g)].flatMap(({ 0: run, index }) => {
      if (node.text === undefined) return node;
      const marks = run.startsWith('s') ? [...(node.marks ?? []), { type: 'strike' }] : node.marks;
      return sliceText({ ...node, marks }, index, index + run.length);
    });
  });
  return { ...block, content };
}

function writeTildes(block: Node): Node {
  const without = ({ marks = [] }: Node, ...types: string[]) =>
    marks.filter(({ type }) => !types.includes(type));
  const tildes = (beside: Node): Node => ({
    ...beside,
    text: '~~',
    marks: without(beside, 'strike', 'code'),
  });
  const content = groups(block.content ?? [], (node) => hasMark(node, 'strike')).flatMap((nodes) => {
    const [first, last] = [nodes[0] as Node, nodes.at(-1) as Node];
    if (!hasMark(first, 'strike')) return nodes;
    return [
      tildes(first),
      ...nodes.map((node) => ({ ...node, marks: without(node, 'strike') })),
      tildes(last),
    ];
  });
  return changed(block, { content });
}
