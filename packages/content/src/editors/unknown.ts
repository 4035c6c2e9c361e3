import { type Node, ORIGIN } from '../node.ts';
import { isXml, type Shape } from '../shape.ts';
import type { Editor } from './editor.ts';

/** XML in any layout. Each stretch of text reads as a paragraph. */
export const unknown: Editor = {
  name: 'unknown',
  title: 'rich text in a layout that Weft does not know',
  recognises: isXml,
  read: paragraphs,
};

const isText = ({ insert }: { insert: unknown }): boolean => typeof insert === 'string';

function paragraphs(shape: Shape): Node[] {
  const { runs, items = [] } = shape;
  if (runs?.some(isText)) return [{ type: 'paragraph', content: texts(shape), [ORIGIN]: { shape } }];
  return (runs?.map(({ insert }) => insert as Shape) ?? items).flatMap(paragraphs);
}

function texts(shape: Shape): Node[] {
  let at = 0;
  const own = (shape.runs ?? []).flatMap(({ insert, format }): Node[] => {
    const origin = { shape, at, format };
    at += typeof insert === 'string' ? insert.length : 1;
    return typeof insert === 'string' ? [{ type: 'text', text: insert, [ORIGIN]: origin }] : texts(insert);
  });
  return [...own, ...(shape.items ?? []).flatMap(texts)];
}
