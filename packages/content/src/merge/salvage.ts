import {
  changed,
  isKnownTextblock,
  isTextblock,
  keyOfNode,
  type Node,
  ORIGIN,
  storedShape,
} from '../node.ts';
import { familyOf, isBlank, isCollection, isContainer, isItem } from './kinds.ts';
import { type Show, shownChildren } from './shown.ts';
import { mergeAttrs } from './three-way.ts';

/** A stored block that the merge found no place for, and the block that it was shown as. */
export interface Removed {
  readonly stored: Node;
  readonly shown: Node;
}

interface Candidate extends Removed {
  readonly parent: Candidate | undefined;
  /** The blocks after it, in its parent, that were not shown. They go where it goes. */
  readonly hidden: readonly Node[];
  taken?: 'whole' | 'in-part';
}

/**
 * Blocks are merged level by level. So an item that was indented, or the second half of a list that was split, looks
 * like one block removed and another added. This copies to the added block what the caller could not see of the removed
 * block.
 */
export function salvage(
  merged: Node[],
  removed: readonly Removed[],
  added: ReadonlySet<Node>,
  show: Show,
): Node[] {
  if (removed.length === 0 || added.size === 0) return merged;
  const wantedKeys = new Set([...added].flatMap(keysIn));
  const candidates = new Map<string, Candidate[]>();

  /** Blocks are offered from the last to the first, so that the first of several equal blocks is taken first. */
  function offer(candidate: Candidate): void {
    const { stored, shown } = candidate;
    if (!isKnown(stored) || familyOf(stored) !== familyOf(shown)) return;
    if (!keysIn(shown).some((key) => wantedKeys.has(key))) return;
    if (!candidates.get(keyOf(shown))?.push(candidate)) candidates.set(keyOf(shown), [candidate]);
    const children = hasParts(stored) ? (shownChildren(stored, shown, show) ?? []) : [];
    let hidden: Node[] = [];
    for (const [at, [first, second]] of [...children.entries()].reverse()) {
      const child = stored.content?.[at] as Node;
      if (first && !second) offer({ stored: child, shown: first, parent: candidate, hidden });
      if (first) hidden = [];
      else if (!isBlank(child)) hidden.unshift(child);
    }
  }

  function take(wanted: Node): Node[] | undefined {
    const list = candidates.get(keyOf(wanted)) ?? [];
    let found = list.pop();
    while (found && (found.taken || isInsideTaken(found))) found = list.pop();
    if (!found) return undefined;
    found.taken = 'whole';
    for (let { parent } = found; parent; { parent } = parent) parent.taken = 'in-part';
    const { stored, shown, hidden } = found;
    const type = shown.type === wanted.type ? stored.type : wanted.type;
    return [
      { ...detached(stored), type, attrs: mergeAttrs(stored.attrs, shown.attrs, wanted.attrs) },
      ...hidden,
    ];
  }

  function visit(node: Node, isNew: boolean): Node[] {
    const found = isNew ? take(node) : undefined;
    if (found || !hasParts(node) || storedShape(node)) return found ?? [node];
    const old = node.content ?? [];
    const content = old.flatMap((child) => visit(child, isNew || added.has(child)));
    return content.every((child, at) => child === old[at]) ? [node] : [changed(node, { content })];
  }

  for (const each of removed.toReversed()) offer({ ...each, parent: undefined, hidden: [] });
  return merged.flatMap((node) => visit(node, added.has(node)));
}

const isInsideTaken = ({ parent }: Candidate): boolean =>
  parent !== undefined && (parent.taken === 'whole' || isInsideTaken(parent));

const isKnown = (node: Node): boolean =>
  isKnownTextblock(node) || isCollection(node) || isContainer(node) || node.type === 'image';

/** A table is taken whole or not at all. */
const hasParts = (node: Node): boolean => node.type !== 'table' && (isCollection(node) || isContainer(node));

/** A paragraph that has become a heading is still the same block, and so is an item that has become a task. */
const keyOf = (node: Node): string =>
  familyOf(node) === 'paragraph' || isItem(node)
    ? keyOfNode({ type: familyOf(node), content: node.content })
    : keyOfNode(node);

const keysIn = (node: Node): string[] => [
  keyOf(node),
  ...(hasParts(node) ? (node.content ?? []).flatMap(keysIn) : []),
];

/** How a block is stored may depend on where it stands, so its editor must build it anew. */
function detached(node: Node): Node {
  if (!isKnown(node)) return node;
  return {
    ...node,
    content: isTextblock(node) ? node.content : node.content?.map(detached),
    [ORIGIN]: undefined,
  };
}
