import fc from 'fast-check';
import { NEW_WORDS, randomMarkdown } from './random-markdown.ts';

/** Each changes a stretch of text, which may cross words, formats and blocks. */
const EDITS = [
  () => '',
  () => NEW_WORDS[0],
  (old) => `${old} ${NEW_WORDS[1]} `,
  (old) => `${old}\n\n`,
  (old) => `${old}\\\n`,
  (old) => `${old}\n`,
  (old) => `**${old}**`,
  (old) => `[${old}](https://example.com/new)`,
  (old) => `${old}\n\n- `,
  (old) => `${old}\n\n## `,
];

const stretchEdit = fc
  .tuple(fc.nat(10_000), fc.nat(14), fc.constantFrom(...EDITS))
  .map(([pick, length, edit]) => (text: string): string => {
    const characters = [...text];
    const from = pick % (characters.length + 1);
    return characters.toSpliced(from, length, edit(characters.slice(from, from + length).join(''))).join('');
  });

/** Random changes to a text, of the kind that only an editor that is already open might get wrong. */
export const textEdit = fc
  .array(
    fc.oneof(
      { weight: 6, arbitrary: stretchEdit },
      randomMarkdown.map((added) => (text: string) => `${text}\n${added}`),
    ),
    { minLength: 1, maxLength: 3 },
  )
  .map((edits) => (text: string) => edits.reduce((edited, edit) => edit(edited), text));

export const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 25) };
