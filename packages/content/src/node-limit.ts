import { WeftError } from '@weft/protocol';
import { endOfString } from './json/parse.ts';

// Building a node takes kilobytes of memory, and a body of a few megabytes can ask for millions of them.
// So nodes are counted in the text, before anything is parsed. The counts are close, not exact.

/** Throws if a body has more nodes than this. Plain text has none. */
export function checkNodes(text: string, form: 'text' | 'markdown' | 'json', maxNodes: number): void {
  if (form === 'text') return;
  let count = 0;
  for (const nodes of form === 'json' ? jsonNodes(text) : markdownNodes(text)) {
    count += nodes;
    if (count <= maxNodes) continue;
    throw new WeftError(
      'OPERATION_REJECTED',
      `The content has over ${maxNodes} nodes (half of MAX_DOCUMENT_ITEMS). Split it into several documents.`,
      { details: { max_nodes: maxNodes } },
    );
  }
}

/** The cell, its paragraph, and the text. */
const NODES_OF_CELL = 3;
/** What may come before the content of a line in a quote or a list. */
const MARGIN = /[ \t>]*/y;
const FENCE = /^(?:`{3,}(?=[^`]*$)|~{3,})/;
const DELIMITER_ROW = /^(?=[^|]*\|)[ |:]*-[ \t|:-]*$/;
const ITEM = /^(?:[-+*]|\d{1,9}[.)])(?:[ \t]|$)/;
/** Each starts or ends a mark, and so starts a run of text. A link is found only by its middle. */
const MARK_EDGE =
  /(?<![\\*\s])\*+|(?<![\\*])\*+(?![*\s])|(?<![\\`])`+|~~|\b_+|(?<!_)_+\b|\](?=\()|(?<=\])\(/g;

/** Counts blocks, and the runs of text in them. */
function* markdownNodes(text: string): Generator<number> {
  let inside:
    | { is: 'nothing' | 'paragraph' }
    | { is: 'table'; columns: number }
    | { is: 'code'; fence: string } = { is: 'nothing' };
  for (const line of linesOf(text)) {
    if (inside.is === 'code') {
      if (line.startsWith(inside.fence)) inside = { is: 'nothing' };
      continue;
    }
    const fence: string | undefined = FENCE.exec(line)?.[0];
    if (line === '') inside = { is: 'nothing' };
    else if (fence) {
      inside = { is: 'code', fence };
      yield 2;
    } else if (inside.is === 'table') yield 1 + inside.columns * NODES_OF_CELL;
    else if (DELIMITER_ROW.test(line)) {
      inside = { is: 'table', columns: line.match(/-+/g)?.length ?? 0 };
      yield inside.columns * NODES_OF_CELL;
    } else {
      if (ITEM.test(line)) yield 3;
      else if (inside.is === 'nothing' || line.startsWith('#')) yield 2;
      inside = { is: 'paragraph' };
    }
    if (!fence) for (const _ of line.matchAll(MARK_EDGE)) yield 1;
  }
}

/** Each line, without its margin. */
function* linesOf(text: string): Generator<string> {
  for (let start = 0, end = 0; end !== -1; start = end + 1) {
    MARGIN.lastIndex = start;
    MARGIN.test(text);
    end = text.indexOf('\n', start);
    yield text.slice(MARGIN.lastIndex, end === -1 ? undefined : end);
  }
}

/** Counts objects and arrays. The `attrs`, `content` and first mark of a ProseMirror node are a part of that node. */
function* jsonNodes(text: string): Generator<number> {
  const token = /"(?:attrs|content)"\s*:\s*[[{]|"marks"\s*:\s*\[\s*\{|["[{]/g;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    if (match[0] === '"') token.lastIndex = endOfString(text, match.index);
    else if (match[0].length === 1) yield 1;
  }
}
