import * as Y from 'yjs';
import { Aligner } from '../align.ts';
import { keyOfMarks, type Node, ORIGIN } from '../node.ts';
import type { Format, Shared } from '../shape.ts';

/** A stretch of stored text, and what it is to become. */
export interface Rewording {
  readonly text: Shared;
  readonly at: number;
  readonly format: Format;
  readonly old: string;
  readonly next: string;
}

/** The changes from the stored nodes to the merged ones, if all of them lie inside runs of text. */
export function rewordings(stored: readonly Node[], merged: readonly Node[]): Rewording[] | undefined {
  const found: Rewording[] = [];
  const sameLists = (old: readonly Node[] = [], next: readonly Node[] = []): boolean =>
    old.length === next.length && old.every((node, at) => sameButWords(node, next[at] as Node));

  function sameButWords(old: Node, next: Node): boolean {
    if (old === next) return true;
    const origin = old[ORIGIN];
    if (origin?.shape !== next[ORIGIN]?.shape || old.type !== next.type || old.attrs !== next.attrs)
      return false;
    if (old.text === undefined || next.text === undefined) return sameLists(old.content, next.content);
    if (origin?.at === undefined || origin.at !== next[ORIGIN]?.at) return false;
    if (keyOfMarks(old.marks) !== keyOfMarks(next.marks)) return false;
    const { shape, at, format = {} } = origin;
    found.push({ text: shape.source as Shared, at, format, old: old.text, next: next.text });
    return true;
  }

  return sameLists(stored, merged) ? found : undefined;
}

/** Most editors have rules about empty text and line ends, which their `write` knows. */
export const staysInRun = ({ old, next }: Pick<Rewording, 'old' | 'next'>): boolean =>
  next !== '' && (!next.includes('\n') || next.split('\n').length === old.split('\n').length);

/** Changes words as typing would. That needs no schema, so it suits every editor. */
export function reword(changes: readonly Rewording[]): void {
  const aligner = new Aligner();
  const deltas = new Map<Shared, { operations: object[]; end: number }>();
  for (const { text, at, format, old, next } of changes.toSorted((a, b) => a.at - b.at)) {
    const delta = deltas.get(text) ?? { operations: [], end: 0 };
    deltas.set(text, delta);
    for (const { from, to, start, end } of aligner.texts(old, next)) {
      if (at + from > delta.end) delta.operations.push({ retain: at + from - delta.end });
      if (end > start) delta.operations.push({ insert: next.slice(start, end), attributes: { ...format } });
      if (to > from) delta.operations.push({ delete: to - from });
      delta.end = at + to;
    }
  }
  // Yjs 14 keeps text in any type, and a text's method serves them all.
  for (const [text, { operations }] of deltas) Y.Text.prototype.applyDelta.call(text, operations);
}
