import { uuidv4 } from 'lib0/random';
import * as Y from 'yjs';
import { newElement } from './nodes.ts';
import { type Branch, candidates, isWanted, nameOf, newPart, type Part } from './part.ts';

// A blockContainer holds exactly one content node, such as a paragraph, and after it at most one blockGroup of
// further containers. The root holds one blockGroup. To change a block's type, BlockNote replaces its content node.

const isGroup = (part: Part): boolean => nameOf(part) === 'blockgroup';
const isContainer = (part: Part): boolean => nameOf(part) === 'blockcontainer';
const isAlive = ({ fate }: Part): boolean => fate === 'alive';

/** Puts restored content in a block of its own, if the block that it was in has other content by now. */
export function separateBlocks(branch: Branch): void {
  joinGroups(branch);
  if (!branch.children.some(isContainer)) return;
  branch.children = branch.children.flatMap((child) =>
    child.wanted && isContainer(child) ? [...surplusOf(child).map(newContainer), child] : child,
  );
}

function joinGroups({ children }: Branch): void {
  const groups = children.filter((child) => child.wanted && isGroup(child));
  const host = groups.find(isAlive) ?? groups.at(-1);
  if (!host) return;
  for (const group of groups) {
    if (group === host || isAlive(group)) continue;
    host.children = [...group.children, ...host.children];
    group.wanted = false;
  }
  if (!isAlive(host) && candidates(host).length === 0) host.wanted = false;
}

/** Leaves exactly one content node in a container, at its start. Returns the content nodes that it took out. */
function surplusOf(container: Part): Part[] {
  const contents = candidates(container).filter((child) => !isGroup(child));
  const wanted = contents.filter(isWanted);
  const kept = wanted.find(isAlive) ?? wanted.at(-1) ?? contents[0];
  if (!kept) return [];
  kept.wanted = true;
  const surplus = wanted.filter((content) => content !== kept && !isAlive(content));
  container.children = container.children.filter((child) => !surplus.includes(child));

  const order = container.children.filter(isWanted);
  const group = order.slice(0, order.indexOf(kept)).find(isGroup);
  if (group) {
    const mover = isAlive(kept) ? group : kept;
    mover.moved = !isAlive(mover);
    const others = container.children.filter((child) => child !== mover);
    if (mover.moved) container.children = mover === kept ? [kept, ...others] : [...others, group];
  }
  return surplus;
}

const newContainer = (content: Part): Part =>
  newElement('blockContainer', [content], new Map([['id', [newPart(new Y.ContentAny([uuidv4()]))]]]));
