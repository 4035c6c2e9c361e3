import * as prng from 'lib0/prng';
import * as Y from 'yjs';
import { authorDoc, capture, TEXT, textOf } from './edits.ts';
import type { Recording, Transaction } from './recording.ts';

/** A writer of prose, for when there is no recording: words, backspaces and jumps. The same every time. */
export function generateTyping(keys = 20_000): Recording {
  const random = prng.create(1);
  const txns: Transaction[] = [];
  const text: string[] = [];
  let cursor = 0;
  const press = (deleted: number, inserted: string): void => {
    if (txns.length === keys) return;
    cursor -= deleted;
    txns.push({ agent: 0, patches: [[cursor, deleted, inserted]] });
    text.splice(cursor, deleted, ...inserted);
    cursor += inserted.length;
  };
  while (txns.length < keys) {
    const choice = prng.real53(random);
    if (choice < 0.15) cursor = prng.int32(random, Math.max(0, text.length - 2000), text.length);
    else if (choice < 0.35)
      for (let left = prng.int32(random, 1, 6); left > 0 && cursor > 0; left--) press(1, '');
    else for (const letter of `${prng.word(random, 1, 8)} `) press(0, letter);
  }
  return { name: 'generated typing', endContent: text.join(''), txns };
}

/** Three writers in one text, who see each other's keys only now and then. The same every time. */
export function generateConcurrentTyping(keys: number): Recording {
  const random = prng.create(1);
  const txns: Transaction[] = [];
  const updates: Uint8Array[] = [];
  /** `heads` are the latest transactions that a writer has seen. */
  const writers = [0, 1, 2].map((agent) => ({ agent, doc: authorDoc(agent), heads: [] as number[] }));
  while (txns.length < keys) {
    const writer = prng.oneOf(random, writers);
    const { agent, doc } = writer;
    if (prng.bool(random)) {
      for (const other of writers) Y.applyUpdate(doc, Y.encodeStateAsUpdate(other.doc));
      writer.heads = [...new Set(writers.flatMap(({ heads }) => heads))];
    }
    const text = doc.getText(TEXT);
    let cursor = prng.int32(random, 0, text.length);
    for (const letter of `${prng.word(random, 1, 8)} `) {
      const deleted = cursor > 0 && prng.real53(random) < 0.15 ? 1 : 0;
      cursor -= deleted;
      updates.push(
        capture(doc, () => {
          text.delete(cursor, deleted);
          text.insert(cursor, letter);
        }),
      );
      txns.push({ agent, parents: writer.heads, patches: [[cursor++, deleted, letter]] });
      writer.heads = [txns.length - 1];
    }
  }
  return { name: 'generated concurrent typing', endContent: textOf(updates), txns };
}
