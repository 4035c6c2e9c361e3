import * as Y from 'yjs';
import type { History } from './history.ts';
import { type Branch, entryOf, newPart, type Part, typeOf } from './part.ts';

// Version 1 of Lexical's binding stores a text node as an embedded Y.Map, followed by its characters. It deletes
// characters that follow anything else.

const isNode = (part: Part): boolean => typeOf(part) instanceof Y.Map && part.entries.has('__type');
const isTextNode = (part: Part): boolean => isNode(part) && entryOf(part, '__type') !== 'linebreak';

/** Keeps the text node that each stretch of wanted characters belongs to. */
export function keepTextNodes(history: History, branch: Branch): void {
  if (!branch.children.some(isNode)) return;
  let isInText = false;
  /** The latest text node, if it is not wanted so far and no wanted characters have followed it. */
  let spare: Part | undefined;
  let latest: Part | undefined;
  const children: Part[] = [];
  for (const part of branch.children) {
    if (isTextNode(part)) {
      latest = part;
      if (part.wanted) [isInText, spare] = [true, undefined];
      else if (part.standing || !spare?.standing) spare = part;
    } else if (part.wanted && part.content instanceof Y.ContentString) {
      if (spare && (!isInText || (spare.standing && history.adjoinsOwn(part)))) spare.wanted = true;
      else if (!isInText) children.push(newTextNode(latest));
      [isInText, spare] = [true, undefined];
    } else if (part.wanted && part.content instanceof Y.ContentType) [isInText, spare] = [false, undefined];
    children.push(part);
  }
  branch.children = children;
}

/** A plain text node, with the format of another if there is one. */
function newTextNode(like: Part | undefined): Part {
  const entries = Object.entries({
    __type: 'text',
    __format: (like && entryOf(like, '__format')) ?? 0,
    __style: (like && entryOf(like, '__style')) ?? '',
    __mode: 0,
    __detail: 0,
  }).map(([key, value]): [string, Part[]] => [key, [newPart(new Y.ContentAny([value]))]]);
  return newPart(new Y.ContentType(new Y.Map()), [], new Map(entries));
}
