import * as Y from 'yjs';
import { isXml, type Shape } from './shape.ts';
import { type Place, plainText, type TextSink } from './text-sink.ts';

/** All the text in a shape, with a line for each block, item or entry. */
export const textOf = (shape: Shape): string => plainText(walkShape, shape);

/** The walk behind `textOf`. A plain value does not know its own place, so its parent gives that. */
export function walkShape(sink: TextSink, shape: Shape, place: Place = { shape }): void {
  const { kind, value, name, entries, items = [], runs } = shape;
  if (kind === 'value') sink.add(stringsOf(value).join('\n'), place);
  else if (runs) {
    let at = 0;
    for (const { insert } of runs) {
      if (typeof insert === 'string') sink.add(insert, { shape, at });
      else if (isXml(insert)) {
        walkShape(sink, insert);
        sink.add('\n', { shape: insert });
      }
      at += typeof insert === 'string' ? insert.length : 1;
    }
  } else if (isBreak(name)) sink.add('\n', place);
  else if (isXml(shape)) {
    const isOneLine = items.some((item) => item.kind === 'xml-text' || isBreak(item.name));
    for (const [at, item] of items.entries()) {
      if (at > 0 && !isOneLine) sink.add('\n', { shape, at });
      walkShape(sink, item, { shape, at });
    }
  } else sink.add([...(entries?.values() ?? []), ...items].map(textOf).filter(Boolean).join('\n'), place);
}

const isBreak = (name: string | undefined): boolean => name === 'hardBreak' || name === 'hard_break';

function stringsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  const opaque =
    typeof value !== 'object' || value === null || value instanceof Y.Doc || value instanceof Uint8Array;
  return opaque ? [] : Object.values(value).flatMap(stringsOf);
}
