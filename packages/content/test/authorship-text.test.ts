import { timeOf } from '@weft/protocol';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { brief, History } from './support/history.ts';
import { RUNS } from './support/writes.ts';

const textOf = (doc: Y.Doc) => doc.getText('root');
const blocksOf = (doc: Y.Doc) => doc.getXmlFragment('root');

function element(name: string, attributes = {}, ...children) {
  const made = new Y.XmlElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.insert(
    0,
    children.map((child) => (typeof child === 'string' ? new Y.XmlText(child) : child)),
  );
  return made;
}
const paragraph = (...children) => element('paragraph', {}, ...children);

/** Ada starts the document. */
function begin(change) {
  const history = new History('root');
  history.edit('ada', change);
  return { history, first: history.save() };
}

test('an absent root has no authors and no changes', () => {
  const history = new History('root');
  expect([history.authors(), history.changes()]).toEqual([[], []]);
});

test('a row ends where the user or the minute changes, and text with no credit has neither', () => {
  const { history } = begin((doc) => textOf(doc).insert(0, 'old '));
  history.credits[0].inserted.clear();
  for (const user of ['ada', 'ada', null])
    history.edit(user, (doc) => textOf(doc).insert(textOf(doc).length, 'new '));
  expect(history.authors()).toEqual([
    { text: 'old ', user: null, at: null },
    { text: 'new ', user: 'ada', at: timeOf(1) },
    { text: 'new ', user: 'ada', at: timeOf(2) },
    { text: 'new ', user: null, at: timeOf(3) },
  ]);
});

test('a word that is typed again is a change, and a new format is none', () => {
  const { history, first } = begin((doc) => textOf(doc).insert(0, 'one two three'));
  history.edit('bob', (doc) => textOf(doc).delete(4, 3));
  history.edit('cy', (doc) => {
    textOf(doc).insert(4, 'two');
    textOf(doc).format(9, 2, { bold: true });
  });
  expect(brief(history.checked(first).changes)).toEqual([
    ['keep', 'one ', 'ada'],
    ['delete', 'two', 'bob'],
    ['insert', 'two', 'cy'],
    ['keep', ' three', 'ada'],
  ]);
});

test('what a revert brought back is inserted by who reverted, and has its first author', () => {
  const { history } = begin((doc) => textOf(doc).insert(0, 'word'));
  history.edit('bob', (doc) => textOf(doc).delete(0, 4));
  const damaged = history.save();
  history.edit('cy', (doc) => textOf(doc).insert(0, 'word'));
  const [[original], , [client]] = history.credits.map(({ inserted }) => [...inserted.keys()]);
  const copies = [{ client, clock: 0, length: 4, original: { client: original, clock: 0 } }];
  Object.assign(history.credits[2], { kind: 'revert', copies });
  expect(brief(history.changes(damaged))).toEqual([['insert', 'word', 'cy']]);
  expect(brief(history.authors())).toEqual([['word', 'ada']]);
});

test('a surrogate pair stays whole, even if a credit or an edit ends inside it', () => {
  const { history, first } = begin((doc) => textOf(doc).insert(0, 'a😀b😀c'));
  const [client] = history.credits[0].inserted.keys();
  history.credits[0].inserted.set(client, [0, 2]);
  expect(brief(history.checked(first).authors)).toEqual([
    ['a😀', 'ada'],
    ['b😀c', null],
  ]);
  history.edit('bob', (doc) => textOf(doc).delete(5, 1));
  expect(
    history
      .checked(first)
      .changes.filter(({ op }) => op !== 'keep')
      .map(({ text }) => text),
  ).toEqual(['😀', '\ufffd']);
});

test.each([
  [
    0,
    [
      ['New\n', 'bob'],
      ['One\nTwo', 'ada'],
    ],
  ],
  [
    1,
    [
      ['One', 'ada'],
      ['\nNew', 'bob'],
      ['\nTwo', 'ada'],
    ],
  ],
  [
    2,
    [
      ['One\nTwo', 'ada'],
      ['\nNew', 'bob'],
    ],
  ],
])('a paragraph at index %i brings its own line end, and takes it away again', (index, rows) => {
  const { history, first } = begin((doc) => blocksOf(doc).push([paragraph('One'), paragraph('Two')]));
  history.edit('bob', (doc) => blocksOf(doc).insert(index, [paragraph('New')]));
  const as = (op, by) => rows.map(([text, user]) => (user === 'ada' ? ['keep', text, user] : [op, text, by]));
  expect(brief(history.authors())).toEqual(rows);
  expect(brief(history.checked(first).changes)).toEqual(as('insert', 'bob'));
  const second = history.save();
  history.edit('cy', (doc) => blocksOf(doc).delete(index));
  expect(brief(history.checked(second).changes)).toEqual(as('delete', 'cy'));
});

test('a hard break counts for who inserted it, and a mention for who set its label', () => {
  const { history } = begin((doc) => blocksOf(doc).push([paragraph('Hi')]));
  history.edit('bob', (doc) =>
    blocksOf(doc)
      .get(0)
      .push([element('hardBreak'), element('mention', { id: '7', label: 'Al' })]),
  );
  expect(brief(history.authors())).toEqual([
    ['Hi', 'ada'],
    ['\n@Al', 'bob'],
  ]);
  const before = history.save();
  history.edit('cy', (doc) => blocksOf(doc).get(0).get(2).setAttribute('label', 'Alan'));
  expect(brief(history.checked(before).changes).slice(2)).toEqual([
    ['delete', '@Al', 'cy'],
    ['insert', '@Alan', 'cy'],
  ]);
});

test("the caption of BlockNote's image counts for who set it", () => {
  const image = element('blockContainer', { id: '1' }, element('image', { url: '/a.png', caption: '' }));
  const { history, first } = begin((doc) => blocksOf(doc).push([element('blockGroup', {}, image)]));
  history.edit('bob', (doc) => blocksOf(doc).get(0).get(0).get(0).setAttribute('caption', 'A marmot'));
  expect(brief(history.checked(first).changes)).toEqual([['insert', 'A marmot', 'bob']]);
});

test('who deletes a paragraph also deletes what they had not yet seen in it', () => {
  const { history } = begin((doc) => blocksOf(doc).push([paragraph('One')]));
  history.edit('bob', (doc) => blocksOf(doc).get(0).get(0).insert(3, ' more'));
  const before = history.save();
  history.edit('cy', (doc) => blocksOf(doc).delete(0));
  // Cy's update names only the ids that Cy had.
  history.credits[2].deleted.delete([...history.credits[1].inserted.keys()][0]);
  expect(brief(history.checked(before).changes)).toEqual([['delete', 'One more', 'cy']]);
});

test('each character has its true author and deleter, when people edit copies that lag behind', () => {
  const step = fc.record({
    user: fc.constantFrom('ada', 'bob', 'cy'),
    lag: fc.nat(3),
    pick: fc.nat(99),
    deleted: fc.nat(3),
    typed: fc.nat(4),
  });
  fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 15 }), fc.nat(), (steps, since) => {
      const history = new History('root');
      const states = [history.save()];
      // No character is typed twice, so each tells who typed it and who deleted it first.
      const [typedBy, deletedBy] = [new Map(), new Map()];
      for (const [minute, { user, lag, pick, deleted, typed }] of steps.entries()) {
        const copy = new Y.Doc();
        Y.applyUpdate(copy, Y.encodeStateAsUpdate(states.at(-1 - lag) ?? states[0]));
        const letters = [...textOf(copy).toString()];
        const at = pick % (letters.length + 1);
        const gone = letters.slice(at, at + deleted);
        const added = Array.from({ length: typed }, (_, index) =>
          String.fromCodePoint((index % 2 ? 0x20000 : 0x4e00) + typedBy.size + index),
        );
        for (const letter of added) typedBy.set(letter, { user, at: timeOf(minute) });
        for (const letter of gone)
          if (!deletedBy.has(letter)) deletedBy.set(letter, { user, at: timeOf(minute) });
        const index = letters.slice(0, at).join('').length;
        history.edit(
          user,
          (doc) => {
            textOf(doc).delete(index, gone.join('').length);
            textOf(doc).insert(index, added.join(''));
          },
          copy,
        );
        states.push(history.save());
      }
      const before = states[since % states.length];
      const { authors, changes } = history.checked(before);
      const old = new Set(textOf(before).toString());
      for (const { op, text, user, at } of [...authors, ...changes])
        for (const letter of text) {
          expect({ user, at }).toEqual((op === 'delete' ? deletedBy : typedBy).get(letter));
          if (op) expect(op).toBe(deletedBy.has(letter) ? 'delete' : old.has(letter) ? 'keep' : 'insert');
        }
    }),
    RUNS,
  );
});
