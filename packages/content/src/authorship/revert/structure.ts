import * as Y from 'yjs';
import { separateBlocks } from './blocknote.ts';
import { containFormats } from './formats.ts';
import type { History } from './history.ts';
import { keepLatestPairs } from './key-values.ts';
import { keepTextNodes } from './lexical.ts';
import { keepBlocks } from './nodes.ts';
import { type Branch, isFormat, isMissing, isWanted, type Part } from './part.ts';
import { keepLineEnds } from './quill.ts';

/**
 * Editors delete a node that breaks their schema, with all that is in it. So this keeps those of the user's parts
 * that the rest needs, from the top down. Each rule leaves alone what it does not recognise.
 */
export function keepStructure(history: History, branch: Branch | Part): void {
  if ('own' in branch) {
    if (branch.own) keepEntries(branch);
    keepBlocks(branch);
  }
  if (branch.children.some(({ content }) => content instanceof Y.ContentType)) {
    separateBlocks(branch);
    keepTextNodes(history, branch);
  }
  keepLatestPairs(branch);
  if (branch.children.some(isFormat)) {
    containFormats(branch);
    keepLineEnds(history, branch);
  }
  for (const parts of [branch.children, ...branch.entries.values()])
    for (const part of parts)
      if (part.wanted && part.content instanceof Y.ContentType) keepStructure(history, part);
}

/** A shell keeps its attributes or map entries. Those that are types become shells too. */
function keepEntries({ entries }: Part): void {
  for (const values of entries.values()) {
    const last = values.at(-1);
    if (last?.standing && !isMissing(last) && !values.some(isWanted)) last.wanted = true;
  }
}
