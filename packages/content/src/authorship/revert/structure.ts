import type { History } from './history.ts';
import { type Branch, isWanted, type Part } from './part.ts';

/** Keeps those of the user's parts without which an editor would reject what remains. */
export function keepStructure(history: History, branch: Branch | Part): void {
  if ('own' in branch && branch.own) keepEntries(branch);
  for (const child of branch.children) if (child.wanted) keepStructure(history, child);
  for (const values of branch.entries.values())
    for (const value of values) if (value.wanted) keepStructure(history, value);
}

/** A shell keeps its attributes or map entries. */
function keepEntries({ entries }: Part): void {
  for (const values of entries.values()) {
    const last = values.at(-1);
    if (last?.standing && !values.some(isWanted)) last.wanted = true;
  }
}
