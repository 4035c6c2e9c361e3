import { toBase64 } from 'lib0/buffer';
import { digest } from 'lib0/hash/sha256';
import { encodeUtf8 } from 'lib0/string';
import { type Mark, type Node, ORIGIN, storedShape } from '../node.ts';
import { addRun, canonical, type Format, plain, type Run, type Shape } from '../shape.ts';

// ProseMirror's JSON, and the way that y-prosemirror and Tiptap store it. No schema is needed, so every node is kept.

/** Marks of a type that may overlap itself are stored under its name and a hash. */
const HASH = /--[a-zA-Z0-9+/=]{8}$/;

/** Elements hold elements and texts, and a text holds nothing but characters. */
export function hasProseMirrorLayout({ kind, items = [] }: Shape): boolean {
  const fits = ({ kind, items = [], runs }: Shape): boolean =>
    kind === 'element' ? !runs && items.every(fits) : kind === 'xml-text' && !runs?.some(isEmbed);
  return kind === 'fragment' && items.every((item) => item.kind === 'element' && fits(item));
}

const isEmbed = ({ insert }: Run): boolean => typeof insert !== 'string';

export function nodesOf(shape: Shape): Node[] {
  const { kind, name = 'fragment', entries = new Map(), items = [], runs } = shape;
  if (runs) {
    let end = 0;
    return runs.flatMap(({ insert, format }) => {
      const at = end;
      end += typeof insert === 'string' ? insert.length : 1;
      if (typeof insert !== 'string') return nodesOf(insert);
      const marks = Object.entries(format).map(([type, attrs]) =>
        withAttrs(type.replace(HASH, ''), Object(attrs)),
      );
      return {
        type: 'text',
        text: insert,
        ...(marks.length > 0 && { marks }),
        [ORIGIN]: { shape, at, format },
      };
    });
  }
  if (kind === 'value') return [];
  const attrs = Object.fromEntries([...entries].map(([key, { value }]) => [key, value]));
  const content = items.flatMap(nodesOf);
  return [{ ...withAttrs(name, attrs), ...(content.length > 0 && { content }), [ORIGIN]: { shape } }];
}

const withAttrs = (type: string, attrs: Format): Mark => ({
  type,
  ...(Object.keys(attrs).length > 0 && { attrs }),
});

export const docOf = (shape: Shape): Node => ({ type: 'doc', content: shape.items?.flatMap(nodesOf) ?? [] });

/** Adjacent text nodes share one Y.XmlText. */
export function shapesOf(nodes: readonly Node[]): Shape[] {
  const shapes: Shape[] = [];
  for (const node of nodes) {
    const { type, attrs = {}, content = [], text, marks = [] } = node;
    const stored = text === undefined && storedShape(node);
    if (stored) shapes.push(stored);
    else if (text === undefined) {
      const set = Object.entries(attrs).filter(([, value]) => value !== null);
      shapes.push({
        kind: 'element',
        name: type,
        entries: new Map(set.map(([key, value]) => [key, plain(value)])),
        items: shapesOf(content),
      });
    } else if (text) {
      if (!shapes.at(-1)?.runs) shapes.push({ kind: 'xml-text', runs: [] });
      addRun(shapes.at(-1)?.runs as Run[], text, formatOf(marks));
    }
  }
  return shapes;
}

function formatOf(marks: readonly Mark[]): Format {
  const repeats = (type: string): boolean => marks.filter((mark) => mark.type === type).length > 1;
  const hash = (attrs: unknown): string => toBase64(digest(encodeUtf8(canonical(attrs)))).slice(0, 8);
  return Object.fromEntries(
    marks.map(({ type, attrs = {} }) => [repeats(type) ? `${type}--${hash(attrs)}` : type, attrs]),
  );
}

/** ProseMirror's own schemas spell the same things otherwise. */
export function tiptapName(type: string): string {
  if (type === 'strong' || type === 'em') return type === 'em' ? 'italic' : 'bold';
  return type.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
}
