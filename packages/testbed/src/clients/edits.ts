import * as Y from 'yjs';
import type { Recording, Transaction } from './recording.ts';

/** The root that recordings are typed into. */
export const TEXT = 'text';

const NO_CHANGE = Y.encodeStateAsUpdate(new Y.Doc());

/** A fixed client id, as long on the wire as most random ones. */
export function authorId(author: number): number {
  return 2 ** 31 + author;
}

export function authorDoc(author: number): Y.Doc {
  const doc = new Y.Doc();
  doc.clientID = authorId(author);
  return doc;
}

/** The update that a provider would send for a change. */
export function capture(doc: Y.Doc, change: () => void): Uint8Array {
  let captured: Uint8Array = NO_CHANGE;
  const listener = doc.on('update', (update) => {
    captured = update;
  });
  doc.transact(change);
  doc.off('update', listener);
  return captured;
}

export function textOf(updates: Iterable<Uint8Array>): string {
  const doc = new Y.Doc();
  doc.transact(() => {
    for (const update of updates) Y.applyUpdate(doc, update);
  });
  return doc.getText(TEXT).toString();
}

export function expectText(what: string, actual: string, expected: string): void {
  if (actual === expected) return;
  let at = 0;
  while (actual[at] === expected[at]) at++;
  const [got, wanted] = [actual, expected].map((text) => JSON.stringify(text.slice(at, at + 20)));
  throw new Error(`${what} is wrong at character ${at}: ${got} in place of ${wanted}.`);
}

export interface Edit {
  readonly agent: number;
  readonly update: Uint8Array;
  /** The state vector of the author's document before the edit. */
  readonly seen: ReadonlyMap<number, number>;
}

interface Author {
  readonly doc: Y.Doc;
  /** Indexes of the transactions that the document holds. */
  readonly holds: Set<number>;
  last?: number;
}

/**
 * A recording as Yjs updates, each made on just what its author had seen.
 * Throws if the recording contradicts itself, so that no server is blamed for that.
 */
export function editsOf(recording: Recording): Edit[] {
  const { name, txns, endContent } = recording;
  const apply = patcher(recording);
  const authors = new Map<number, Author>();
  const edits: Edit[] = [];
  const parentsOf = (index: number): number[] => txns[index]?.parents ?? (index > 0 ? [index - 1] : []);

  for (const [index, { agent }] of txns.entries()) {
    const fault = (why: string): Error => new Error(`In ${name}, txns[${index}] ${why}.`);
    if (parentsOf(index).some((parent) => parent >= index)) throw fault('has a parent that is not before it');
    const author = authors.get(agent) ?? { doc: authorDoc(agent), holds: new Set() };
    authors.set(agent, author);
    const { doc, holds, last } = author;

    // A Set's iterator also visits what is added on the way.
    const ancestors = new Set(parentsOf(index));
    for (const each of ancestors)
      if (!holds.has(each)) for (const parent of parentsOf(each)) ancestors.add(parent);
    if (last !== undefined && !ancestors.has(last)) throw fault(`does not follow its agent's txns[${last}]`);
    for (const unseen of [...ancestors].filter((each) => !holds.has(each)).sort((a, b) => a - b)) {
      Y.applyUpdate(doc, (edits[unseen] as Edit).update);
      holds.add(unseen);
    }

    const seen = Y.decodeStateVector(Y.encodeStateVector(doc));
    edits.push({ agent, seen, update: apply(doc, index) });
    holds.add(index);
    author.last = index;
  }
  const text = textOf(edits.map(({ update }) => update));
  expectText(`In ${name}, the patches do not lead to endContent: their text`, text, endContent);
  return edits;
}

/** Types a one-author recording into `doc` without end: each pass goes after the text of the last. */
export function* keystrokes(recording: Recording, doc: Y.Doc): Generator<Uint8Array, never> {
  if (new Set(recording.txns.map(({ agent }) => agent)).size > 1) {
    throw new Error(`${recording.name} has several authors. Give a recording of one.`);
  }
  const apply = patcher(recording);
  for (;;) {
    const offset = doc.getText(TEXT).length;
    let changed = false;
    for (const index of recording.txns.keys()) {
      const update = apply(doc, index, offset);
      if (update === NO_CHANGE) continue;
      changed = true;
      yield update;
    }
    if (!changed) throw new Error(`${recording.name} holds no edit.`);
  }
}

export function take<T>(source: Iterator<T, never>, count: number): T[] {
  return Array.from({ length: count }, () => source.next().value);
}

/** Gives the function that applies a transaction to the text after `offset`. */
function patcher({ name, txns }: Recording): (doc: Y.Doc, index: number, offset?: number) => Uint8Array {
  // Yjs counts UTF-16 units. Converting reads the whole text, so it is done only where the two differ.
  const astral = txns.some(({ patches }) =>
    patches.some((patch) => /[\u{10000}-\u{10ffff}]/u.test(patch[2])),
  );
  return (doc, index, offset = 0) =>
    capture(doc, () => {
      const text = doc.getText(TEXT);
      for (const [position, deleted, inserted] of (txns[index] as Transaction).patches) {
        const content = astral ? text.toString() : undefined;
        const start = advance(content, offset, position);
        const end = advance(content, start, deleted);
        if (end > text.length)
          throw new Error(`In ${name}, txns[${index}] reaches past the end of the text.`);
        text.delete(start, end - start);
        text.insert(start, inserted);
      }
    });
}

function advance(content: string | undefined, from: number, codePoints: number): number {
  if (content === undefined) return from + codePoints;
  let at = from;
  for (let left = codePoints; left > 0 && at <= content.length; left--) {
    at += (content.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
  }
  return at;
}
