import * as Y from 'yjs';
import type { Shared } from '../../shape.ts';
import { type History, notKept } from './history.ts';
import { type Branch, isFormat, isMissing, isPresent, isWanted, type Part } from './part.ts';
import { keepStructure } from './structure.ts';

/** Decides which parts of a root are wanted. */
export function planRoot(history: History, root: Shared): Branch {
  const branch = { children: history.children(root), entries: history.entries(root) };
  chooseContent(history, branch);
  checkKept(history, branch);
  keepStructure(history, branch);
  return branch;
}

function chooseContent(history: History, { children, entries }: Branch): void {
  for (const child of children) if (isPresent(child)) choose(history, child);
  for (const values of entries.values()) chooseValue(history, values);
}

/** Others' parts are wanted, and so is a type of the user's that holds any. */
function choose(history: History, part: Part): void {
  if (part.content instanceof Y.ContentType) {
    part.children = history.children(part.content.type);
    part.entries = history.entries(part.content.type);
    chooseContent(history, part);
  }
  part.wanted = !part.own || holdsWanted(part);
}

const holdsWanted = ({ children, entries }: Branch): boolean =>
  children.some((child) => child.wanted && !isFormat(child) && !isMissing(child)) ||
  [...entries.values()].some((values) => values.some(isWanted));

/** Goes back from the latest value of a key, past the user's own, to the one that they replaced. */
function chooseValue(history: History, values: readonly Part[]): void {
  let passedOwn = false;
  for (const value of values.toReversed()) {
    if (value.fate === 'deleted-by-revert') continue;
    if (history.wasWithdrawn(value)) {
      passedOwn = false;
      continue;
    }
    const lostToUser = passedOwn && value.fate === 'displaced';
    if (!isPresent(value) && !lostToUser) return;
    choose(history, value);
    if (value.wanted) return;
    passedOwn = true;
  }
}

/** Refuses if content is missing that should come back. */
function checkKept(history: History, { children, entries }: Branch): void {
  const check = (part: Part, isValue: boolean): void => {
    if (!part.wanted) return;
    if (!isMissing(part)) checkKept(history, part);
    else if (
      part.item &&
      !part.own &&
      (part.fate !== 'displaced' || isValue) &&
      !history.wasNeverSeen(part.item.id)
    )
      throw notKept();
    else part.wanted = false;
  };
  for (const child of children) check(child, false);
  for (const values of entries.values()) for (const value of values) check(value, true);
}
