import type { Token } from 'markdown-it';
import { blockTokens, type Environment, plainBlockTokens } from './tokens.ts';

// How a source block meets its neighbours. Anyone can edit one, so it may hold any text.

export const TASK_MARKER = /^\[([ xX])\](?:[ \t]+|$)/;

/** An empty comment, which is how CommonMark ends a list before another. It makes no node. */
export const SEPARATOR = '<!---->';

export type ListType = 'bulletList' | 'orderedList' | 'taskList';

/** The lists that a block begins and ends with. A list next to one of its own type would join it. */
export interface Edges {
  readonly first?: ListType | undefined;
  readonly last?: ListType | undefined;
}

/** A paragraph that would close a formula that was left open. */
const NEIGHBOUR = 'a $$ b \\]';
/** Such a first line is front matter in one place, a rule in another, and after a bullet it ends the list. */
const ONLY_MARKERS = /^[-+*][-+* \t]*(?:\n|$)/;

/**
 * Returns undefined if this Markdown cannot stand between other blocks, as when it opens a fence or a comment that it
 * does not close. Adds its link definitions to `environment`.
 */
export function edgesOf(source: string, environment: Environment = {}): Edges | undefined {
  if (ONLY_MARKERS.test(source)) return undefined;
  const text = `${source}\n\n${NEIGHBOUR}`;
  const tokens = blockTokens(text, environment);
  const spares = (all: readonly Token[]): boolean =>
    all.at(-2)?.content === NEIGHBOUR && all.at(-1)?.level === 0;
  if (!spares(tokens) || !spares(plainBlockTokens(text))) return undefined;

  const listType = (list: Token | undefined, item: number): ListType | undefined => {
    if (list?.tag !== 'ul') return list?.tag === 'ol' ? 'orderedList' : undefined;
    return TASK_MARKER.test(tokens[item + 2]?.content ?? '') ? 'taskList' : 'bulletList';
  };
  const lastItem = tokens.findLastIndex(({ type, level }) => type === 'list_item_open' && level === 1);
  return { first: listType(tokens[0], 1), last: listType(tokens.at(-4), lastItem) };
}
