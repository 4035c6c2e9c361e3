import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import type { Driver } from './driver.ts';
import { brief, History, textsOf } from './history.ts';

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 5) };

/** Each user types letters that no one else does, so a letter tells its true author. All others are Ada's. */
const ALPHABETS = { bob: [...'ⲁⲃⲅⲇ'], cy: [...'𐌰𐌱𐌲𐌳'] };
const authorOf = (letter: string): string =>
  Object.keys(ALPHABETS).find((user) => ALPHABETS[user].includes(letter)) ?? 'ada';

/** Each stored character, and each nested type, with the index that Yjs has for it. */
function spotsIn(type, spots = { letters: [], types: [] }) {
  let index = 0;
  for (let item = type._start; item; item = item.right) {
    if (item.deleted || !item.countable) continue;
    if (item.content instanceof Y.ContentString)
      for (const { 0: letter, index: at } of item.content.str.matchAll(/./gsu))
        spots.letters.push({ type, index: index + at, length: letter.length });
    else if (item.content instanceof Y.ContentType) {
      // Lexical's maps belong to the characters after them.
      if (!(item.content.type instanceof Y.Map)) spots.types.push({ type, index });
      spotsIn(item.content.type, spots);
    }
    index += item.length;
  }
  return spots;
}

const { insert, delete: remove } = Y.Text.prototype;

function applyStep(doc: Y.Doc, root: string, { user, action, pick }): void {
  const { letters, types } = spotsIn(doc.get(root));
  const spots = action === 'remove-node' ? types : letters;
  if (spots.length === 0) return;
  const { type, index, length = 1 } = spots[pick % spots.length];
  // These work on any type, and so also where Yjs 14 keeps text in an element.
  if (action === 'type') insert.call(type, index + length, ALPHABETS[user].slice(pick % 4).join(''));
  else remove.call(type, index, length);
}

const steps = fc.array(
  fc.record({
    user: fc.constantFrom('bob', 'cy'),
    action: fc.constantFrom('type', 'type', 'type', 'delete', 'delete', 'remove-node'),
    pick: fc.nat(10_000),
  }),
  { minLength: 4, maxLength: 12 },
);

const lettersOf = (rows) =>
  rows.flatMap(({ text, ...row }) =>
    [...text].filter((each) => each !== '\n').map((letter) => ({ ...row, letter })),
  );

function historyOf(state: Uint8Array, root: string): History {
  const history = new History(root);
  history.receive('ada', state);
  return history;
}

/** Bob and Cy edit what Ada wrote. */
export async function checkTrueAuthors(
  states: fc.Arbitrary<() => Promise<Uint8Array>>,
  root: string,
): Promise<void> {
  let checkedLetters = 0;
  await fc.assert(
    fc.asyncProperty(states, steps, async (make, all) => {
      const history = historyOf(await make(), root);
      const first = history.save();
      for (const step of all) {
        const before = history.save();
        history.edit(step.user, (doc) => applyStep(doc, root, step));
        const changed = lettersOf(history.checked(before).changes).filter(({ op }) => op !== 'keep');
        // Typing beside Markdown that is kept as text, such as "~~", can make that a format, or text again.
        const isMarkup = ({ letter }) => /[~`[\]x ]/.test(letter);
        expect(changed.filter((each) => each.user !== step.user && !isMarkup(each))).toEqual([]);
      }
      const { authors, changes } = history.checked(first);
      const written = [...lettersOf(authors), ...lettersOf(changes).filter(({ op }) => op !== 'delete')];
      expect(written.filter(({ letter, user }) => user !== authorOf(letter))).toEqual([]);
      expect(authors.filter(({ user }) => user === null)).toEqual([]);
      checkedLetters += written.filter(({ user }) => user !== 'ada').length;
    }),
    RUNS,
  );
  expect(checkedLetters).toBeGreaterThan(0);
}

export function authorshipSuite(driver: Driver): void {
  const { root } = driver;

  describe(`authorship in ${driver.name}`, () => {
    test('all that one user made is theirs, and so is what another clears', async () => {
      const history = historyOf(Y.encodeStateAsUpdate(await driver.sample()), root);
      const { authors, changes } = history.checked(new Y.Doc());
      const text = textsOf(authors);
      expect(brief(authors)).toEqual([[text, 'ada']]);
      expect(brief(changes)).toEqual([['insert', text, 'ada']]);

      const full = history.save();
      expect(brief(history.changes(full))).toEqual([['keep', text, 'ada']]);
      history.edit('bob', (doc) => remove.call(doc.get(root), 0, doc.get(root)._length));
      expect(brief(history.changes(full))).toEqual([['delete', text, 'bob']]);
    });

    test('each character has its true author', async () => {
      const documents = fc.oneof(fc.constant(driver.sample), driver.documents);
      await checkTrueAuthors(
        documents.map((make) => async () => Y.encodeStateAsUpdate(await make())),
        root,
      );
    });
  });
}
