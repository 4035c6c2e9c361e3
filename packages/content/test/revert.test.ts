import { Attribution } from '@weft/protocol';
import * as Y14 from '@y/y';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { revert } from '../src/authorship/revert.ts';
import { copyOf, storedText } from './support/stored.ts';
import { Team } from './support/team.ts';

const text = (doc) => doc.getText('text');
const map = (doc) => doc.getMap('map');
const body = (doc) => doc.getXmlFragment('body');
const words = (doc, index = 0) => body(doc).get(index).get(0);

function element(name, ...children) {
  const made = new Y.XmlElement(name);
  made.insert(
    0,
    children.map((child) => (typeof child === 'string' ? new Y.XmlText(child) : child)),
  );
  return made;
}

/** Reverts, checks that a second revert does nothing, and gives a client's document. */
function reverted(team, user, window?) {
  team.revert(user, window);
  expect(team.revert(user, window)).toBeUndefined();
  return team.sync().doc('bob');
}

describe('a revert', () => {
  test('removes what the user inserted, brings back what they deleted, and keeps the rest', () => {
    const team = new Team()
      .edit('bob', (doc) => text(doc).insert(0, 'one two 😀 three'))
      .edit('ann', (doc) => text(doc).applyDelta([{ retain: 4 }, { delete: 7 }, { insert: 'spam ' }]))
      .edit('bob', (doc) => text(doc).insert(6, '!'));
    expect(text(reverted(team, 'ann')).toString()).toBe('one two 😀 !three');
  });

  test('brings back a deleted paragraph, and then a word that another user had deleted from it', () => {
    const team = new Team()
      .edit('cy', (doc) => body(doc).push([element('p', 'one two three')]))
      .edit('bob', (doc) =>
        words(doc).applyDelta([{ retain: 4 }, { delete: 4 }, { retain: 5 }, { insert: '!' }]),
      )
      .edit('ann', (doc) => body(doc).delete(0));
    expect(body(reverted(team, 'ann')).toString()).toBe('<p>one three!</p>');
    expect(body(reverted(team, 'bob')).toString()).toBe('<p>one two three</p>');
  });

  test('gives each key the value that the user replaced, unless another user has set it since', () => {
    const team = new Team()
      .edit('bob', (doc) => ['set', 'deleted', 'later'].map((key) => map(doc).set(key, 'old')))
      .edit('ann', (doc) => ['set', 'set', 'later', 'new'].map((key) => map(doc).set(key, 'spam')))
      .edit('ann', (doc) => map(doc).delete('deleted'))
      .edit('bob', (doc) => map(doc).set('later', 'newer'));
    expect(map(reverted(team, 'ann')).toJSON()).toEqual({ set: 'old', deleted: 'old', later: 'newer' });
  });

  test('gives a key its earlier value, also after a revert of a later writer', () => {
    const team = new Team()
      .edit('cy', (doc) => map(doc).set('key', 'first'))
      .edit('bob', (doc) => map(doc).set('key', 'second'))
      .edit('ann', (doc) => ['third', 'fourth'].map((value) => map(doc).set('key', value)));
    expect(map(reverted(team, 'ann')).get('key')).toBe('second');
    expect(map(reverted(team, 'bob')).get('key')).toBe('first');
  });

  test('brings back a deleted key that another user has set and deleted again since', () => {
    const team = new Team()
      .edit('cy', (doc) => map(doc).set('key', 'old'))
      .edit('ann', (doc) => map(doc).delete('key'))
      .edit('bob', (doc) => [map(doc).set('key', 'brief'), map(doc).delete('key')]);
    expect(map(reverted(team, 'ann')).get('key')).toBe('old');
  });

  test('takes only the minutes from `since` to `until`', () => {
    const team = new Team();
    for (const digit of '1234') team.edit('ann', (doc) => text(doc).insert(text(doc).length, digit)).minute++;
    expect(text(reverted(team, 'ann', { since: 2, until: 3 })).toString()).toBe('14');
  });

  test('takes only what came `after` a state, within one minute too', () => {
    const team = new Team().edit('ann', (doc) => [text(doc).insert(0, 'abcd'), text(doc).delete(0, 1)]);
    const after = Y.snapshot(team.hub);
    team.edit('ann', (doc) => [text(doc).insert(3, 'e'), text(doc).delete(0, 1)]);
    expect(text(reverted(team, 'ann', { after })).toString()).toBe('bcd');
  });

  test('brings back what another user typed into a paragraph while the user deleted it', () => {
    const team = new Team().edit('bob', (doc) => body(doc).push([element('p', 'one')]));
    body(team.doc('ann')).delete(0);
    team.edit('bob', (doc) => words(doc).insert(3, ' two'));
    expect(body(reverted(team, 'ann')).toString()).toBe('<p>one two</p>');
  });

  test('brings back what Yjs 14 keeps side by side in a node', () => {
    const [made, node] = [new Y14.Doc(), new Y14.Node('p')];
    made.get('body').insert(0, [node]);
    node.insert(0, 'text', { bold: true });
    node.insert(2, [7, new Y14.Node('br'), new Uint8Array([1])]);
    node.setAttr('align', 'left');
    const team = new Team().edit('bob', (doc) => Y.applyUpdate(doc, Y14.encodeStateAsUpdate(made)));
    const version = storedText(team.hub, 'body');
    team.edit('ann', (doc) => body(doc).delete(0));
    expect(storedText(reverted(team, 'ann'), 'body')).toBe(version);
  });

  test.each([
    ['a word', (doc) => words(doc).delete(0, 3)],
    ['a paragraph', (doc) => body(doc).delete(0)],
    ['a value', (doc) => map(doc).set('key', 'spam')],
  ])('refuses, and changes nothing, if %s that the user deleted is no longer kept', (_, damage) => {
    const team = new Team()
      .edit('bob', (doc) => [body(doc).push([element('p', 'one two')]), map(doc).set('key', 'old')])
      .edit('ann', (doc) => [text(doc).insert(0, 'spam'), damage(doc)]);
    const doc = copyOf(team.hub);
    doc.gc = false;
    const before = Y.snapshot(doc);
    expect(() => revert(doc, new Attribution(team.credits.all), { user: 'ann' })).toThrow(
      expect.objectContaining({ kind: 'CONFLICT', message: expect.stringContaining('no longer kept') }),
    );
    expect(Y.equalSnapshots(Y.snapshot(doc), before)).toBe(true);
  });
});

describe("a node of the user's that holds another's work", () => {
  const p = (...children) => element('paragraph', ...children);
  const row = (...cells) => element('tableRow', ...cells.map((each) => element('tableCell', p(each))));
  /** Bob types into the text that reads "here". */
  function typeHere(doc) {
    const [found] = body(doc).createTreeWalker((each) => each.toString() === 'here');
    found.insert(2, 'BOB');
  }
  const shown = (team) =>
    body(reverted(team, 'ann'))
      .toString()
      .replaceAll(/<\/\w+>/g, ')')
      .replaceAll(/<(\w+)>/g, '$1(');

  test.each([
    [
      'loses its inline nodes',
      () => p('a', element('hardBreak'), 'here', element('image')),
      'paragraph(BOB)',
    ],
    [
      'keeps the paragraph that a list item must start with',
      () => element('listItem', p('a'), p('b'), element('blockquote', p('c'), p('here'))),
      'listitem(paragraph()blockquote(paragraph(BOB)))',
    ],
    [
      'keeps a child of each name, if its schema is unknown',
      () => element('details', element('summary', 'here'), element('content', p('a'), p('b'))),
      'details(summary(BOB)content(paragraph()))',
    ],
    [
      'keeps the cells of its row',
      () => element('table', row('a', 'b'), row('c', 'here')),
      'table(tablerow(tablecell(paragraph())tablecell(paragraph(BOB))))',
    ],
  ])('%s', (_, make, expected) => {
    expect(shown(new Team().edit('ann', (doc) => body(doc).push([make()])).edit('bob', typeHere))).toBe(
      expected,
    );
  });

  test("keeps its column in the other rows, while the user's other columns go", () => {
    const team = new Team().edit('bob', (doc) => body(doc).push([element('table', row('1'), row('2'))]));
    team.edit('ann', (doc) => {
      for (const [index, each] of body(doc).get(0).toArray().entries())
        each.push(['spam', index ? 'spam' : 'here'].map((cell) => element('tableCell', p(cell))));
    });
    expect(shown(team.edit('bob', typeHere)).replaceAll('tablecell(paragraph', '(')).toBe(
      'table(tablerow(((1))((BOB)))tablerow(((2))(())))',
    );
  });

  test('keeps a list from being empty, if its other items are gone', () => {
    const team = new Team()
      .edit('bob', (doc) => body(doc).push([element('bulletList', element('listItem', p('old')))]))
      .edit('ann', (doc) =>
        body(doc)
          .get(0)
          .push([element('listItem', p('spam'))]),
      )
      .edit('bob', (doc) => body(doc).get(0).delete(0));
    expect(shown(team)).toBe('bulletlist(listitem(paragraph()))');
  });
});

describe('formats', () => {
  // Each step is a user, a range of ten characters, and whether it becomes bold.
  test.each([
    ["the user's go", 'ann 2 6 on', '..........'],
    ['those that the user removed come back', 'bob 2 8 on, ann 4 6 off', '..BBBBBB..'],
    ["one that relied on the user's end still ends", 'ann 4 6 on, bob 2 4 on', '..BBBB....'],
    ["one that relied on the user's start stays", 'ann 2 4 on, bob 4 6 on', '....BB....'],
    ["the user's goes on both sides of another's gap in it", 'ann 2 8 on, bob 4 6 off', '..........'],
    [
      'one that comes back ends where another has ended it',
      'bob 2 8 on, ann 4 6 off, cy 6 8 off',
      '..BBBB....',
    ],
    [
      "one that relied on the user's end does not reach the user's next range",
      'ann 2 4 on, ann 6 8 on, bob 0 2 on',
      'BBBB......',
    ],
  ])('%s', (_, steps, expected) => {
    const team = new Team().edit('bob', (doc) => text(doc).insert(0, '0123456789'));
    for (const [user, from, to, bold] of steps.split(', ').map((step) => step.split(' ')))
      team.edit(user, (doc) => text(doc).format(+from, to - from, { bold: bold === 'on' || null }));
    const runs = text(reverted(team, 'ann')).toDelta();
    expect(
      runs.map(({ insert, attributes }) => (attributes ? 'B' : '.').repeat(insert.length)).join(''),
    ).toBe(expected);
  });
});
