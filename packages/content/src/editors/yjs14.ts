import { groups, type Node, ORIGIN, PLACE } from '../node.ts';
import { runsOf, type Shape } from '../shape.ts';
import type { Place } from '../text-sink.ts';
import type { Editor } from './editor.ts';

// Yjs 14 keeps text directly in an element, where Yjs 13 has a Y.XmlText between them.

const childrenOf = (shape: Shape): Shape[] =>
  runsOf(shape).flatMap(({ insert }) => (typeof insert === 'string' ? [] : insert));
const holdsText = (shape: Shape): boolean =>
  shape.kind === 'element' && (shape.runs !== undefined || childrenOf(shape).some(holdsText));
const isElements = (shape: Shape): boolean => shape.kind === 'element' && childrenOf(shape).every(isElements);

/**
 * Reads a root as the editor would that has these names in Yjs 13. Only words can be written, because an editor's
 * binding for Yjs 14 may store the rest otherwise.
 */
export const yjs14 = (editorOf: (root: Shape) => Editor | undefined): Editor => ({
  name: 'yjs14',
  title: 'rich text that was made with Yjs 14',
  recognises: ({ kind, items = [] }) =>
    kind === 'fragment' && items.some(holdsText) && items.every(isElements),
  read(root) {
    /** For each Y.XmlText that is put in, the offset in its element where it starts. */
    const offsets = new Map<Shape, number>();

    function asYjs13(shape: Shape): Shape {
      let at = 0;
      const items = groups(runsOf(shape), ({ insert }) => (typeof insert === 'string' ? 'text' : insert)).map(
        (runs): Shape => {
          const start = at;
          for (const { insert } of runs) at += typeof insert === 'string' ? insert.length : 1;
          if (typeof runs[0]?.insert === 'object') return asYjs13(runs[0].insert);
          const text: Shape = { kind: 'xml-text', runs, source: shape.source };
          offsets.set(text, start);
          return text;
        },
      );
      return { ...shape, runs: undefined, items };
    }

    function inElement<Where extends Place>(place: Where | undefined): Where | undefined {
      return place?.at === undefined ? place : { ...place, at: place.at + (offsets.get(place.shape) ?? 0) };
    }

    function withOffsets(node: Node): Node {
      if (node.content) return { ...node, content: node.content.map(withOffsets) };
      return { ...node, [ORIGIN]: inElement(node[ORIGIN]), [PLACE]: inElement(node[PLACE]) };
    }

    const converted = asYjs13(root);
    return editorOf(converted)?.read(converted).map(withOffsets) ?? [];
  },
});
