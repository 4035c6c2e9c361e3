import { attributePlace, CAPTION, groups, type Node, ORIGIN, PLACE } from '../../node.ts';
import type { Shape } from '../../shape.ts';
import { nodesOf } from '../prosemirror/layout.ts';
import { infoOf } from './code.ts';

// A node's origin is its content node, and its `id` attribute is that of its container.

const LISTS = new Map([
  ['bulletListItem', 'bulletList'],
  ['toggleListItem', 'bulletList'],
  ['numberedListItem', 'orderedList'],
  ['checkListItem', 'taskList'],
]);
export const FILES = ['file', 'video', 'audio'];

export const prop = (shape: Shape | undefined, name: string): unknown => shape?.entries?.get(name)?.value;

/** Markdown can indent blocks under these only. The blocks under any other are read as if they followed it. */
export const showsChildren = (name = ''): boolean => LISTS.has(name) || name === 'quote';

export const contentOf = ({ name, items }: Shape): Shape | undefined =>
  name === 'blockContainer' ? items?.[0] : undefined;

export function readGroup({ items = [] }: Shape): Node[] {
  const listOf = (container: Shape): string | undefined => LISTS.get(contentOf(container)?.name ?? '');
  return groups(items, listOf).flatMap((containers) => {
    const first = containers[0] as Shape;
    const type = listOf(first);
    const content = containers.flatMap(readBlock);
    if (!type) return content;
    const start = Number(prop(contentOf(first), 'start') ?? 1);
    return { type, ...(type === 'orderedList' && { attrs: { start } }), content };
  });
}

function readBlock(container: Shape): Node[] {
  const shape = contentOf(container);
  // Columns, for one, hold blocks directly.
  if (!shape)
    return [
      { type: `custom ${container.name}`, content: readGroup(container), [ORIGIN]: { shape: container } },
    ];
  const own = readContent(shape, prop(container, 'id'));
  const blocks = [own, ...(container.items?.slice(1).flatMap(readGroup) ?? [])];
  if (shape.name === 'quote') return [{ type: 'blockquote', content: blocks }];
  if (shape.name === 'checkListItem')
    return [
      { type: 'taskItem', attrs: { checked: String(prop(shape, 'checked')) === 'true' }, content: blocks },
    ];
  return showsChildren(shape.name) ? [{ type: 'listItem', content: blocks }] : blocks;
}

function readContent(shape: Shape, id: unknown): Node {
  const { name = '' } = shape;
  const text = (key: string): string | undefined => String(prop(shape, key) ?? '') || undefined;
  const inline = (): Node[] | undefined => shape.items?.flatMap(nodesOf).map(labelled);
  const node = (type: string, attrs: object, rest: Partial<Node> = {}): Node => ({
    type,
    attrs: { id, ...attrs },
    ...rest,
    [ORIGIN]: { shape },
  });
  const attributeText = (attribute: string): Node => ({
    type: 'text',
    text: text(attribute),
    [PLACE]: { shape, attribute },
  });
  const captioned = (): Partial<Node> => ({
    caption: text('caption'),
    [CAPTION]: [attributeText('caption')],
  });

  if (name === 'paragraph' || showsChildren(name)) return node('paragraph', {}, { content: inline() });
  if (FILES.includes(name)) {
    const href = text('url');
    const link = {
      ...attributeText(text('name') ? 'name' : 'url'),
      marks: [{ type: 'link', attrs: { href } }],
    };
    return node('paragraph', {}, { content: href ? [link] : [], ...captioned() });
  }
  switch (name) {
    case 'heading':
      return node(name, { level: Number(prop(shape, 'level') ?? 1) }, { content: inline() });
    case 'codeBlock':
      return node(name, { language: infoOf(prop(shape, 'language'), id) }, { content: inline() });
    case 'divider':
      return node('horizontalRule', {});
    case 'image':
      return node(name, { src: text('url') ?? '', alt: text('name'), title: text('caption') }, captioned());
    case 'table':
      return node(name, {}, { content: shape.items?.flatMap(nodesOf).map(readInTable) });
    default:
      // The app chose its name, which may mean something else in the vocabulary.
      return node(`custom ${name}`, {}, { content: inline() });
  }
}

/** An app's own inline content may have no text. It then reads as the prop that names it. */
function labelled(node: Node): Node {
  const { type, attrs, content } = node;
  const attribute = content
    ? undefined
    : ['label', 'name', 'user'].find((key) => (attrs?.[key] ?? null) !== null);
  const name = attribute && attrs?.[attribute];
  if (typeof name !== 'string' || !name) return node;
  return { ...node, label: type === 'mention' ? `@${name}` : name, [PLACE]: attributePlace(node, attribute) };
}

function readInTable(node: Node): Node {
  const { type, attrs, content = [] } = node;
  if (type === 'tableParagraph') return { ...node, type: 'paragraph', content: content.map(labelled) };
  const align = attrs?.textAlignment === 'left' ? undefined : attrs?.textAlignment;
  return { ...node, attrs: align ? { ...attrs, align } : attrs, content: content.map(readInTable) };
}
