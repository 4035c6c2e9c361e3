import * as Y from 'yjs';
import { candidates, entryOf, isWanted, nameOf, newPart, type Part, typeOf } from './part.ts';
import { keepColumns } from './tables.ts';

// The hub does not know an app's schema. It knows the usual nodes by their names, and is careful with others.

const ITEMS = ['listitem', 'taskitem'];
const CELLS = ['tablecell', 'tableheader'];
/** These nodes take their children in any order, but need at least one. */
const NEVER_EMPTY = [
  ...['blockquote', 'bulletlist', 'orderedlist', 'tasklist', 'list', 'blockgroup', 'column', 'columnlist'],
  ...['table', 'tablerow', 'tableheaderrow', ...CELLS],
];
/** A node that holds one of these probably takes any block. */
const COMMON_BLOCKS = ['paragraph', 'heading', 'codeblock', 'blockquote', 'bulletlist', 'orderedlist'];

export const newElement = (name: string, children?: Part[], entries?: Part['entries']): Part =>
  newPart(new Y.ContentType(new Y.XmlElement(name)), children, entries);

/** Keeps those of the user's blocks, emptied, that a node cannot do without. */
export function keepBlocks(node: Part): void {
  const name = nameOf(node);
  if (!name || name === 'blockcontainer') return;
  const blocks = candidates(node);
  if (NEVER_EMPTY.includes(name)) keepAtLeast(name === 'columnlist' ? 2 : 1, blocks);
  else if (!(typeOf(node) instanceof Y.XmlElement) || blocks.some(isText)) return;
  else if (ITEMS.includes(name)) keepFirstParagraph(node, blocks);
  else if (node.own && holdsBlocks(blocks)) keepForUnknownSchema(blocks);
  if (name === 'table') keepTable(node, blocks);
}

const isText = (part: Part): boolean => !(typeOf(part) instanceof Y.XmlElement);

/** Images and line breaks hold nothing, so a node that has only such children is taken for a line of text. */
const holdsBlocks = (children: readonly Part[]): boolean =>
  children.some((child) => child.children.length > 0 || nameOf(child) === 'paragraph');

function keepAtLeast(count: number, blocks: readonly Part[]): void {
  const lacking = Math.max(0, count - blocks.filter(isWanted).length);
  for (const block of blocks.filter(({ wanted }) => !wanted).slice(0, lacking)) block.wanted = true;
}

function keepFirstParagraph(item: Part, blocks: readonly Part[]): void {
  const [first, firstWanted] = [blocks[0], blocks.find(isWanted)];
  if (!first || nameOf(firstWanted) === 'paragraph') return;
  if (!firstWanted) first.wanted = true;
  // Otherwise the item gets back the start that it had.
  else if (item.own || item.children.some(({ fate }) => fate === 'deleted-by-other')) {
    if (nameOf(first) === 'paragraph') first.wanted = true;
    else if (nameOf(blocks.find(({ standing }) => standing)) === 'paragraph')
      item.children.unshift(newElement('paragraph'));
  }
}

/** Keeps a child of each name, as a figure needs its image and its caption. Where any block will do, only the first. */
function keepForUnknownSchema(blocks: readonly Part[]): void {
  const firstWanted = blocks.find(isWanted);
  const takesAnyBlock = COMMON_BLOCKS.includes(nameOf(firstWanted ?? blocks[0]));
  const names = new Set((takesAnyBlock ? [firstWanted] : blocks.filter(isWanted)).map(nameOf));
  for (const block of takesAnyBlock ? blocks.slice(0, 1) : blocks) {
    if (!names.has(nameOf(block))) block.wanted = true;
    names.add(nameOf(block));
  }
}

function keepTable(table: Part, rows: readonly Part[]): void {
  // Milkdown's tables have one header row, and at least one other.
  const headers = rows.filter((row) => nameOf(row) === 'tableheaderrow');
  if (headers.length > 0) {
    keepAtLeast(1, headers);
    keepAtLeast(
      1,
      rows.filter((row) => nameOf(row) === 'tablerow'),
    );
  }
  const grid = rows.filter(isWanted).map(candidates);
  const cells = grid.flat();
  if (!table.own && !cells.some(isMerged)) keepColumns(grid);
  else if (table.own || cells.some(({ own, wanted }) => own && wanted))
    for (const cell of cells) cell.wanted = true;
}

const isMerged = (cell: Part): boolean =>
  ['colspan', 'rowspan', '__colSpan', '__rowSpan'].some((key) => Number(entryOf(cell, key)) > 1);
