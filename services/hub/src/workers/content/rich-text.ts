import { createHash } from 'node:crypto';
import { z } from 'zod';
import { addRun, canonical, type Format, plain, type Run, type Shape } from './shape.ts';

// ProseMirror's JSON, and the way that y-prosemirror and Tiptap store it. No schema is needed, so every node is kept.

export interface Mark {
  type: string;
  attrs?: Record<string, unknown> | undefined;
}

export interface Node extends Mark {
  content?: Node[] | undefined;
  text?: string | undefined;
  marks?: Mark[] | undefined;
}

const MARK = z.strictObject({ type: z.string().min(1), attrs: z.record(z.string(), z.unknown()).optional() });

export const NODE: z.ZodType<Node> = z
  .strictObject({
    ...MARK.shape,
    content: z.array(z.lazy(() => NODE)).optional(),
    text: z.string().optional(),
    marks: z.array(MARK).optional(),
  })
  .refine(
    ({ type, text }) => (type === 'text') === (text !== undefined),
    'text nodes, and only they, have "text"',
  );

/** Marks of a type that may overlap itself are stored under its name and a hash. */
const HASH = /--[a-zA-Z0-9+/=]{8}$/;

export function nodesOf({ kind, name = 'fragment', entries = new Map(), items = [], runs }: Shape): Node[] {
  if (runs) {
    return runs.flatMap(({ insert, format }) => {
      if (typeof insert !== 'string') return nodesOf(insert);
      const marks = Object.entries(format).map(([type, attrs]) =>
        withAttrs(type.replace(HASH, ''), Object(attrs)),
      );
      return { type: 'text', text: insert, ...(marks.length > 0 && { marks }) };
    });
  }
  if (kind === 'value') return [];
  const attrs = Object.fromEntries([...entries].map(([key, { value }]) => [key, value]));
  const content = items.flatMap(nodesOf);
  return [{ ...withAttrs(name, attrs), ...(content.length > 0 && { content }) }];
}

const withAttrs = (type: string, attrs: Format): Mark => ({
  type,
  ...(Object.keys(attrs).length > 0 && { attrs }),
});

export const docOf = (shape: Shape): Node => ({ type: 'doc', content: shape.items?.flatMap(nodesOf) ?? [] });

/** Adjacent text nodes share one Y.XmlText. */
export function shapesOf(nodes: readonly Node[]): Shape[] {
  const shapes: Shape[] = [];
  for (const { type, attrs = {}, content = [], text, marks = [] } of nodes) {
    if (text === undefined) {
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
  const hash = (attrs: unknown): string =>
    createHash('sha256').update(canonical(attrs)).digest('base64').slice(0, 8);
  return Object.fromEntries(
    marks.map(({ type, attrs = {} }) => [repeats(type) ? `${type}--${hash(attrs)}` : type, attrs]),
  );
}

/** ProseMirror's own schemas spell the same things otherwise. */
export function tiptapName(type: string): string {
  if (type === 'strong' || type === 'em') return type === 'em' ? 'italic' : 'bold';
  return type.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());
}
