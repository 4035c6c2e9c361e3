import { Fragment, type Node, type NodeType } from '@tiptap/pm/model';
import * as Y from 'yjs';

// Valid edits can merge into invalid content. When two people each delete one of a list's two items, the list is empty.

/** Empty nodes that the schema requires before the child at `index`. */
interface Gap {
  readonly index: number;
  readonly nodes: Fragment;
}

/**
 * The empty nodes that would make the children valid, or undefined if adding nodes cannot help.
 * Each child must be a text, or an element whose name is in the schema.
 */
export function gapsOf(parent: Y.XmlFragment, type: NodeType): Gap[] | undefined {
  const { schema } = type;
  const gaps: Gap[] = [];
  let match = type.contentMatch;
  for (const [index, child] of parent.toArray().entries()) {
    const childType = schema.nodes[child instanceof Y.XmlElement ? child.nodeName : 'text'] as NodeType;
    let next = match.matchType(childType);
    if (!next && !childType.isText) {
      const nodes = match.fillBefore(Fragment.from(childType.create()));
      if (nodes) gaps.push({ index, nodes });
      next = nodes && (match.matchFragment(nodes)?.matchType(childType) ?? null);
    }
    if (!next) return undefined;
    match = next;
  }
  if (match.validEnd) return gaps;
  const nodes = match.fillBefore(Fragment.empty, true);
  return nodes ? [...gaps, { index: parent.length, nodes }] : undefined;
}

export function fillGaps(parent: Y.XmlFragment, type: NodeType): void {
  for (const { index, nodes } of gapsOf(parent, type)?.reverse() ?? [])
    parent.insert(index, nodes.content.map(elementOf));
}

function elementOf({ type, attrs, children }: Node): Y.XmlElement {
  const element = new Y.XmlElement(type.name);
  for (const [name, value] of Object.entries(attrs)) if (value !== null) element.setAttribute(name, value);
  element.insert(0, children.map(elementOf));
  return element;
}
