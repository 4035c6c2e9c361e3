import * as prng from 'lib0/prng';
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
